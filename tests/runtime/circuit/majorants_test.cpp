#include "compiler/api/instance.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "tests/support.hpp"

namespace dcmc::tests {
namespace {

using runtime::Frozen;

/// One row of a term, evaluated through a plan.
struct OneRow {
    OneRow(const runtime::Term& term, const runtime::DerivativePlan& plan, const Numbers& t, const Numbers& frozen)
        : interpreter(plan, 1) {
        std::ranges::transform(term.columns, std::back_inserter(columns),
                               [](const auto& column) { return column->data(); });
        std::ranges::transform(frozen, std::back_inserter(columns), [](const double& value) { return &value; });
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            term.basis->apply(term.forms[f], t, {0, 1}, interpreter.forms()[f]);
        }
        interpreter.forward({.order = runtime::Order::Hessian}, {1, columns});
    }

    std::vector<const double*> columns;
    runtime::BlockInterpreter interpreter;
};

double frozen_value(const Frozen& frozen, const runtime::BlockInterpreter& at) {
    double value = *at.value(frozen.gate);
    if (frozen.source == Frozen::Source::Slope || frozen.source == Frozen::Source::Curvature) {
        value = frozen.source == Frozen::Source::Slope ? *at.slope(frozen.gate, frozen.argument)
                                                       : *at.curvature(frozen.gate);
    }
    const std::vector<int>& arguments = at.plan().circuit[frozen.gate].arguments;
    for (int k = 0; frozen.source == Frozen::Source::Intercept && k < std::ssize(arguments); ++k) {
        value -= *at.slope(frozen.gate, k) * *at.value(arguments[k]);
    }
    return std::clamp(value, frozen.part.low, frozen.part.high);
}

/// The lower bound of f is minus the upper bound of -f, so one check of both signs covers both.
void check_upper_bound(const std::string& expression, Random& random) {
    INFO(expression);
    Table table;
    table.add("u", Numbers{random.normal(), -1, 1}).add("v", Numbers{random.uniform(), 1, 2});
    const Model::Parsed parsed("random", "data u, v\nparam t[2]\nloss = " + expression);
    const api::Selection selection = api::select(parsed, table, {});
    const api::Instance instance = api::instantiate(parsed, selection.encoding, table, selection.rows, {});
    const runtime::Term term = compiler::lower_rows(instance.model, instance.data, instance.model.loss)[0];
    const runtime::Majorant majorant = runtime::majorize(term.circuit, static_cast<int>(term.columns.size()));
    const runtime::DerivativePlan source = runtime::source_plan(term.circuit);
    const runtime::DerivativePlan plan = runtime::majorant_plan(majorant);

    const Numbers anchor{std::round(random.normal()), random.below(2) == 0 ? 0 : random.normal()};
    const OneRow at_anchor(term, source, anchor, {});
    Numbers frozen;
    std::ranges::transform(majorant.frozen, std::back_inserter(frozen),
                           [&](const Frozen& f) { return frozen_value(f, at_anchor.interpreter); });
    const auto upper = [&](const Numbers& t) { return *OneRow(term, plan, t, frozen).interpreter.output(); };
    const auto exact = [&](const Numbers& t) { return runtime::evaluate_rows(term, t)[0]; };

    const double size = 1 + std::abs(exact(anchor));
    CHECK(upper(anchor) == near(exact(anchor), 1e-11));
    for (int trial = 0; trial < 10; ++trial) {
        const Numbers d{random.normal(), random.normal()};
        const auto along = [&](double step) { return Numbers{anchor[0] + step * d[0], anchor[1] + step * d[1]}; };
        // A first-order error would be 1e-6 here.
        const double step = majorant.has_remainder ? 1e-6 : 1;
        CHECK(upper(along(step)) >= exact(along(step)) - 1e-8 * size);
        CHECK(upper(along(0.3)) <=
              (upper(along(-0.4)) + upper(along(1))) / 2 + 1e-9 * (size + std::abs(upper(along(1)))));
    }
}

} // namespace

TEST_SUITE("circuit") {

    TEST_CASE("on random graphs the majorant is convex, touches at the anchor, and bounds the function") {
        Random random(3);
        for (int trial = 0; trial < 300; ++trial) {
            const std::string expression = random_expression(random, 1 + trial % 4, trial % 3 > 0, {"u", "v", "1"});
            check_upper_bound(expression, random);
            check_upper_bound("-" + expression, random);
        }
    }
}

} // namespace dcmc::tests
