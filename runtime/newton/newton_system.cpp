#include "runtime/newton/newton_system.hpp"

namespace dcmc::runtime {
namespace {

/// Up to this size a dense factorisation takes under a millisecond, and is the more accurate.
constexpr Index most_always_dense_parameters = 200;
/// With fewer parameters for each row, working in the space of the rows saves nothing.
constexpr Index low_rank_parameters_per_row = 2;

bool suits_low_rank(const Program& program) {
    const Index parameters = std::ssize(program.parameters);
    return parameters > most_always_dense_parameters &&
           parameters > low_rank_parameters_per_row * program.observations();
}

} // namespace

std::unique_ptr<NewtonSystem> newton_system_for(const Problem& problem) {
    return suits_low_rank(*problem.program) ? low_rank_system(problem) : dense_system(problem);
}

double newton_system_size(const Program& program) {
    const auto size = static_cast<double>(program.parameters.size());
    const auto rows = static_cast<double>(program.observations());
    if (suits_low_rank(program)) {
        return 2 * size * rows + 2 * rows * rows; // U and L^-1 U; the capacitance matrix and its factor.
    }
    double numbers = 3 * size * size; // H, its shifted copy and the factor.
    for (const Term& term : program.terms) {
        double width = 0;
        for (const Form& form : term.forms) {
            width += static_cast<double>(form.size());
        }
        // The Hessian in beta, and the buckets that it is summed in.
        numbers += term.basis->dense_columns().empty() ? 0 : 4 * width * width;
    }
    return numbers;
}

} // namespace dcmc::runtime
