// An estimate of the memory that a solve needs, so that a program too large for the machine is refused beforehand.

#include "runtime/linear/linear_suitability.hpp"
#include "runtime/network/suitability.hpp"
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
           static_cast<double>(term.columns.size() + term.basis->dense_columns().size() +
                               term.basis->mixed_columns().size() + 1);
}

double numbers_per_workspace(const Term& term) {
    double per_row = 0;
    for (const Gate& gate : term.circuit) {
        per_row += 2 * static_cast<double>(gate.arguments.size()); // Multipliers and frozen slopes.
    }
    double per_lane = 0;
    for (const std::vector<int>& support : supports_of(source_plan(term.circuit))) {
        per_lane += copies_of_a_gate * (arrays_per_gate + static_cast<double>(support.size()));
    }
    return static_cast<double>(term.rows) * per_row + static_cast<double>(std::min(term.rows, max_lanes)) * per_lane;
}

/// Without a dense finish, a network has its rows once more, and a multiplier of half the size for each piece of a
/// kink, in settling and in the test. A pair has only one. The arrays of its gates are those of a frame.
double network_numbers(const Term& term) {
    double pieces = 0;
    for (const Gate& gate : term.circuit) {
        pieces +=
            gate.kink() == nullptr ? 0 : static_cast<double>(gate.arguments.size() == 2 ? 1 : gate.arguments.size());
    }
    return static_cast<double>(term.rows) * pieces + shared_numbers(term) / 2 +
           static_cast<double>(std::min(term.rows, max_lanes) * std::ssize(term.circuit)) * arrays_per_gate;
}

} // namespace

double memory_needed(const Program& program, const Options& options) {
    if (linear::is_preferred(program, options)) {
        return linear::memory_for(program);
    }
    const bool in_layers = is_network(program, options);
    const bool is_dense = !in_layers || affords_dense_finish(program);
    double shared = 0;
    double per_workspace = is_dense ? newton_system_size(program) : 0;
    for (const Term& term : program.terms) {
        shared += shared_numbers(term);
        per_workspace += is_dense ? numbers_per_workspace(term) : network_numbers(term);
    }
    const int threads = options.threads > 0 ? options.threads : available_threads();
    return sizeof(double) *
           (shared + per_workspace * (!in_layers && searches_in_parallel(program, options) ? threads : 1));
}

} // namespace dcmc::runtime
