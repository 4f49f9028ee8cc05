#include "runtime/network/network_test.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/network/fall_bound.hpp"

namespace dcmc::runtime {

double test_setup_passes(const Network& network) {
    const NetworkTestSettings& settings = network_test_settings;
    const double per_gate =
        settings.measured_gate_cost * static_cast<double>(measured_rows(network)) + settings.majorant_gate_cost;
    return settings.first_passes +
           per_gate * static_cast<double>(network.loss.plan.circuit.size()) / network.pass_cost();
}

NetworkTest::NetworkTest(const Network& network, const LayeredRows<double>& rows, const Options& options,
                         const Deadline& deadline)
    : network_(network), rows_(rows), options_(options), deadline_(deadline) {
    const Circuit& circuit = network.loss.plan.circuit;
    const Majorant majorant = majorize(circuit, static_cast<int>(network.loss.source->columns.size()));
    majorant_ = layered_plan(network.loss, majorant);
    kinks_ = linearised_kinks(circuit, majorant);
    model_.emplace(network, rows, options.threads, &majorant_);
}

Verdict NetworkTest::test(Start& start, bool is_near) {
    NetworkObjective<double> exact(network_, rows_, options_.threads);
    FallBound bound(network_, exact, *model_, options_, deadline_, start,
                    is_near ? network_test_settings.near_tolerance : options_.tolerance);
    Verdict& verdict = bound.verdict;
    if (!bound.can_judge()) {
        verdict.certificate.residual = infinity;
        return verdict;
    }
    if (!bound.passes(start.point, true)) {
        return verdict;
    }
    const std::int64_t ties = bound.count_open_ties(kinks_);
    // A step of one tie width decides the ties. The anchor moves too, which changes the majorant by its square.
    Vector nudge = test_settings.tie_width * network_.problem.spread.cwiseProduct(Vector::NullaryExpr(
                                                 start.point.size(), [&] { return start.random.normal(); }));
    for (int choice = 0; ties > 0 && choice < network_test_settings.sampled_choices; ++choice, nudge = -nudge) {
        if (!bound.passes(start.point + nudge, !is_near)) {
            return verdict;
        }
    }
    verdict.finding = ties > 0 ? Verdict::Finding::WeaklyStationary : Verdict::Finding::Stationary;
    return verdict;
}

} // namespace dcmc::runtime
