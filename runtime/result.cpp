#include "runtime/result.hpp"

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/referee/edges.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/search/multistart.hpp"

#include <cmath>

namespace dcmc::runtime {

void measure_on_raw_data(const Program& program, Result& result) {
    settle_averages(program, result.parameters);
    result.objective = raw_objective(program, result.parameters);
    Violation violation = violation_at(program, result.parameters);
    result.certificate.violation = violation.amount;
    result.certificate.violated = std::move(violation.label);
    if (result.status <= Status::WeaklyStationary && !(violation.is_feasible() && std::isfinite(result.objective))) {
        result.status = Status::NumericalFailure;
    }
    if ((result.status == Status::NumericalFailure || result.status == Status::LimitReached ||
         !std::isfinite(result.objective + violation.amount)) &&
        result.certificate.edge.empty() && program.has_guards()) {
        result.certificate.edge = edge_at(program, result.parameters);
    }
}

void record_search(SearchResult found, Result& result) {
    result.iterations = found.iterations;
    result.iterations += found.best.iterations;
    result.starts = std::move(found.starts);
    if (result.status == Status::Unbounded) { // No start has an end to compare.
        result.starts = {StartSummary{result.objective, false}};
    } else {
        result.starts[found.best.index] = {result.objective, true};
    }
    result.starts_at_best = count_at_best(result.starts, result.objective);
    result.sample_rows = found.sample_rows;
    result.starts_at_best_in_sample = found.starts_at_best_in_sample;
}

} // namespace dcmc::runtime
