#include "runtime/search/reduction.hpp"
#include "runtime/search/search.hpp"
#include "runtime/support/parallel.hpp"

namespace dcmc::runtime {

double memory_needed(const Program& program, const Options& options) {
    const auto size = static_cast<double>(program.parameters.size());
    const auto rows = static_cast<double>(program.observations());
    const bool is_dense = !NewtonSystem::is_low_rank(std::ssize(program.parameters), program.observations());
    double shared = 0;
    double per_workspace = is_dense ? 3 * size * size : 2 * size * rows + 2 * rows * rows;
    for (const Term& term : program.terms) {
        const auto count = static_cast<double>(term.rows);
        double width = 0;
        for (const Form& form : term.forms) {
            width += static_cast<double>(form.size());
        }
        double per_row = 0;
        for (const Gate& gate : term.circuit) {
            per_row += 2 * static_cast<double>(gate.arguments.size()); // Multipliers and frozen slopes.
        }
        const DerivativePlan plan = source_plan(term.circuit);
        double per_lane = 0;
        for (const std::vector<int>& support : plan.support) {
            per_lane += 3 * (8 + static_cast<double>(support.size())); // The objective, and two sides of its model.
        }
        shared += count * (2 * static_cast<double>(term.columns.size() + term.basis->dense_columns().size()) + 2);
        per_workspace += count * per_row + std::min(count, 128.0) * per_lane +
                         (term.is_observed() && is_dense ? 4 * width * width : 0);
    }
    const int threads = options.threads > 0 ? options.threads : available_threads();
    return sizeof(double) * (shared + per_workspace * (searches_in_parallel(program, options) ? threads : 1));
}

} // namespace dcmc::runtime
