#include "runtime/separable/penalties.hpp"

#include "runtime/circuit/degree.hpp"

#include <numeric>

namespace dcmc::runtime::linear {
namespace {

/// A parameter is compared with those that made the latest few shapes. Like parameters mostly come together.
constexpr Index recent_shapes = 8;

/// A row of a term, which reads one parameter.
struct Source {
    int term = 0;
    int row = 0;
};

/// The sources of each parameter, in order of term.
class Sources {
public:
    Sources(const Program& program, const std::vector<bool>& takes)
        : program_(program), starts_(program.parameters.size() + 2) {
        const auto each = [&](auto visit) {
            for (int t = 0; t < std::ssize(program.terms); ++t) {
                for (int row = 0; takes[t] && row < program.terms[t].rows; ++row) {
                    visit(program.terms[t].forms[0][row].parameter, Source{t, row});
                }
            }
        };
        each([&](int parameter, Source) { ++starts_[parameter + 2]; });
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        sources_.resize(starts_.back());
        each([&](int parameter, Source source) { sources_[starts_[parameter + 1]++] = source; });
    }

    [[nodiscard]] std::span<const Source> of(Index j) const {
        return {sources_.begin() + starts_[j], sources_.begin() + starts_[j + 1]};
    }

    /// That of the first source. The others' are relative to it.
    [[nodiscard]] double weight(Index j) const { return of(j).empty() ? 1 : weight(of(j)[0]); }

    [[nodiscard]] bool are_alike(Index j, Index k) const {
        const Interval a = program_.parameters[j].bounds;
        const Interval b = program_.parameters[k].bounds;
        return a.low == b.low && a.high == b.high && std::ranges::equal(of(j), of(k), [&](Source u, Source v) {
                   const Term& term = program_.terms[u.term];
                   return u.term == v.term && weight(u) * weight(k) == weight(v) * weight(j) &&
                          term.forms[0][u.row].coefficient == term.forms[0][v.row].coefficient &&
                          std::ranges::all_of(term.columns,
                                              [&](const Column& c) { return (*c)[u.row] == (*c)[v.row]; });
               });
    }

    /// The circuits of the sources one after the other, and then their sum.
    [[nodiscard]] Circuit circuit_of(Index j) const {
        Circuit circuit;
        std::vector<Summand> outputs;
        for (const Source source : of(j)) {
            const Term& term = program_.terms[source.term];
            const int offset = static_cast<int>(circuit.size());
            for (Gate gate : term.circuit) {
                each_operand(gate, [&](int& operand) { operand += offset; });
                gate.constant = gate.op == Op::Form ? term.forms[0][source.row].coefficient : gate.constant;
                circuit.push_back(gate.op == Op::Column ? constant_gate((*term.columns[gate.input])[source.row])
                                                        : gate);
            }
            outputs.push_back({weight(source) / weight(j), static_cast<int>(circuit.size()) - 1});
        }
        circuit.push_back(sum_gate(circuit, 0, std::move(outputs)));
        return circuit;
    }

private:
    [[nodiscard]] double weight(Source source) const { return (*program_.terms[source.term].weights)[source.row]; }

    const Program& program_;
    std::vector<int> starts_;
    std::vector<Source> sources_;
};

} // namespace

bool has_one_parameter_per_row(const Term& term) {
    return term.role == Role::Objective && !term.is_observed() && term.forms.size() == 1 &&
           std::ssize(term.forms[0]) == term.rows && term.basis->is_identity() &&
           std::ranges::adjacent_find(term.forms[0], {}, &FormEntry::column) == term.forms[0].end() &&
           std::ranges::none_of(term.circuit, &Gate::is_guarded);
}

SeparablePenalties::SeparablePenalties(const Program& program, bool only_quadratics) {
    for (const Term& term : program.terms) {
        takes_.push_back(has_one_parameter_per_row(term) && (!only_quadratics || is_convex_quadratic(term.circuit)));
    }
    for (int refused = compile(program); refused != none; refused = compile(program)) {
        takes_[refused] = false;
    }
}

int SeparablePenalties::compile(const Program& program) {
    const Sources sources(program, takes_);
    shapes_.clear();
    shapes_.push_back(
        ScalarPenalty::compile({constant_gate(0)}, {}).value()); // NOLINT(bugprone-unchecked-optional-access)
    uses_.assign(program.parameters.size(), {});
    std::vector<Index> makers{none};
    for (Index j = 0; j < std::ssize(uses_); ++j) {
        const Interval bounds = program.parameters[j].bounds;
        if (sources.of(j).empty() && bounds.is_whole_line()) {
            continue;
        }
        const Index oldest = std::max<Index>(1, std::ssize(makers) - recent_shapes);
        Index shape = std::ssize(makers) - 1;
        while (shape >= oldest && !sources.are_alike(j, makers[shape])) {
            --shape;
        }
        if (shape < oldest) {
            std::optional<ScalarPenalty> made = ScalarPenalty::compile(sources.circuit_of(j), bounds);
            if (!made) {
                return sources.of(j).back().term;
            }
            shape = std::ssize(makers);
            shapes_.push_back(std::move(*made));
            makers.push_back(j);
        }
        uses_[j] = {static_cast<int>(shape), sources.weight(j)};
    }
    return none;
}

bool SeparablePenalties::is_convex() const {
    return std::ranges::all_of(shapes_, &ScalarPenalty::is_convex);
}

bool SeparablePenalties::is_quadratic() const {
    return std::ranges::all_of(shapes_, &ScalarPenalty::is_one_quadratic);
}

bool SeparablePenalties::is_piecewise_quadratic() const {
    return std::ranges::all_of(shapes_, &ScalarPenalty::is_piecewise_quadratic);
}

bool SeparablePenalties::has_corners() const {
    return std::ranges::any_of(shapes_, &ScalarPenalty::has_corners);
}

SeparablePenalties::Total SeparablePenalties::total(const Vector& theta) const {
    std::vector<double> at_zero;
    for (const ScalarPenalty& own : shapes_) {
        at_zero.push_back(own.value(std::clamp(0.0, own.bounds().low, own.bounds().high)));
    }
    long double value = 0;
    double size = 0;
    for (Index j = 0; j < theta.size(); ++j) {
        const double base = at_zero[uses_[j].shape];
        const double own = theta[j] == 0 ? base : shape(j).value(theta[j]);
        value += weight(j) * own;
        size += own == base || shape(j).is_affine() ? 0 : weight(j) * std::min(std::abs(own), std::abs(own - base));
    }
    return {static_cast<double>(value), size};
}

} // namespace dcmc::runtime::linear
