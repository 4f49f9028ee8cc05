// An estimate of the memory that a solve needs, so that a program too large for the machine is refused beforehand.

#include "runtime/newton/newton_system.hpp"
#include "runtime/search/multistart.hpp"
#include "runtime/solve.hpp"
#include "runtime/support/parallel.hpp"

#include <algorithm>

namespace dcmc::runtime {
namespace {

/// A gate is interpreted in the objective, and as the two bounds of its majorant.
constexpr double copies_of_a_gate = 3;
/// Its value, its adjoint, its sigma and its atom's derivatives, besides its tangents.
constexpr double arrays_per_gate = 8;

/// The columns and the weights, each as given and as scaled.
double shared_numbers(const Term& term) {
    return 2 * static_cast<double>(term.rows) *
           static_cast<double>(term.columns.size() + term.basis->dense_columns().size() + 1);
}

double numbers_per_workspace(const Term& term) {
    double per_row = 0;
    for (const Gate& gate : term.circuit) {
        per_row += 2 * static_cast<double>(gate.arguments.size()); // Multipliers and frozen slopes.
    }
    double per_lane = 0;
    for (const DerivativePlan plan = source_plan(term.circuit); const std::vector<int>& support : plan.support) {
        per_lane += copies_of_a_gate * (arrays_per_gate + static_cast<double>(support.size()));
    }
    return static_cast<double>(term.rows) * per_row + static_cast<double>(std::min(term.rows, max_lanes)) * per_lane;
}

} // namespace

double memory_needed(const Program& program, const Options& options) {
    double shared = 0;
    double per_workspace = newton_system_size(program);
    for (const Term& term : program.terms) {
        shared += shared_numbers(term);
        per_workspace += numbers_per_workspace(term);
    }
    const int threads = options.threads > 0 ? options.threads : available_threads();
    return sizeof(double) * (shared + per_workspace * (searches_in_parallel(program, options) ? threads : 1));
}

} // namespace dcmc::runtime
