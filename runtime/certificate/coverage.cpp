#include "runtime/certificate/coverage.hpp"

namespace dcmc::runtime {
namespace {

/// a, b and a p, in one row of a tie or summed over its rows.
struct KinkWeights {
    double kept = 0;
    double linearised = 0;
    Vector kept_slopes;
};

/// The interpreter is the surrogate's, with its adjoints.
KinkWeights weights_in_lane(const Tie& tie, const Majorant& majorant, const BlockInterpreter& interpreter, Index lane) {
    KinkWeights weights{.linearised = -interpreter.adjoint(majorant.lower[tie.gate])[lane],
                        .kept_slopes = Vector::Zero(std::ssize(tie.face.slopes))};
    // A norm of nonaffine arguments is kept as another atom, whose multipliers cover nothing.
    const int upper = majorant.upper[tie.gate];
    if (upper != none && majorant.circuit[upper].kink() == tie.kink) {
        weights.kept = interpreter.adjoint(upper)[lane];
        for (Index k = 0; k < weights.kept_slopes.size(); ++k) {
            weights.kept_slopes[k] = weights.kept * interpreter.slope(upper, k)[lane];
        }
    }
    return weights;
}

/// Rows are added in order, whichever threads saw them.
std::vector<KinkWeights> weights_of_ties(Surrogate& surrogate, Subproblem& subproblem, const std::vector<Tie>& ties) {
    const std::vector<TieSite> sites = sites_of(ties);
    std::vector<KinkWeights> in_rows(sites.size());
    const auto measure = [&](const TieSite& site, const BlockInterpreter& interpreter, Index lane) {
        in_rows[&site - sites.data()] =
            weights_in_lane(ties[site.tie], surrogate.majorant(site.term), interpreter, lane);
    };
    surrogate.evaluator().visit(subproblem.iterate, subproblem.pass(Order::Gradient), true, at_sites(sites, measure));

    std::vector<KinkWeights> totals(ties.size());
    for (Index s = 0; s < std::ssize(sites); ++s) {
        const KinkWeights& row = in_rows[s];
        KinkWeights& total = totals[sites[s].tie];
        total.kept += row.kept;
        total.linearised += row.linearised;
        total.kept_slopes = total.kept_slopes.size() == 0 ? row.kept_slopes : total.kept_slopes + row.kept_slopes;
    }
    return totals;
}

} // namespace

std::vector<double> uncovered_weights(Workspace& workspace, Subproblem& subproblem, const std::vector<Tie>& ties) {
    const std::vector<KinkWeights> totals = weights_of_ties(workspace.surrogate(), subproblem, ties);
    std::vector<double> weights;
    for (Index t = 0; t < std::ssize(ties); ++t) {
        const Tie& tie = ties[t];
        const auto& [kept, linearised, kept_slopes] = totals[t];
        const Vector net =
            kept_slopes - linearised * Eigen::Map<const Vector>(tie.face.slopes.data(), kept_slopes.size());
        const double distance = tie.kink->distance_outside({net.data(), tie.face.slopes.size()}, kept - linearised);
        // No choice changes b e by more than 2 b, for tangents have a length of 1 at most.
        weights.push_back(std::max(0.0, std::min(distance, 2 * linearised)) *
                          workspace.problem.terms[tie.term].unit(tie.gate, tie.rows[0]));
    }
    return weights;
}

} // namespace dcmc::runtime
