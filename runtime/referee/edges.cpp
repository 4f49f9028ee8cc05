#include "runtime/referee/edges.hpp"

#include "runtime/circuit/landmarks.hpp"
#include "runtime/referee/raw_term.hpp"
#include "runtime/referee/violation.hpp"

namespace dcmc::runtime {
namespace {

/// An argument has all but reached its edge at this share of its terms, or of its value at the inner point. It only
/// explains a fit that has failed, and decides no status.
constexpr double reached_share = 1e-7;

} // namespace

std::string edge_at(const Program& program, std::span<const double> theta) {
    const std::vector<double> sizes = parameter_sizes(program, theta);
    const std::optional<Vector> inner = inner_point_of(program);
    int nearest = none;
    double least = reached_share;
    for (const Term& term : program.terms) {
        RawTerm here(term);
        RawTerm inside(term);
        for (Index b = 0; b < block_count(term.rows); ++b) {
            const RowBlock block = row_block(b, term.rows);
            here.evaluate(block, theta);
            here.terms(sizes);
            inside.evaluate(block, inner ? span_of(*inner) : theta);
            for (const Gate& gate : term.circuit) {
                for (Index i = 0; gate.is_guarded() && i < block.lanes; ++i) {
                    const RawTerm::Lanes argument = here.of_gate(gate.arguments[0]);
                    const double u = argument.values[i] - gate.atom->edge();
                    const double first = inside.of_gate(gate.arguments[0]).values[i] - gate.atom->edge();
                    const bool is_outside = u == 0 || (u < 0 && gate.atom->domain(gate.constant) != Domain::Nonzero);
                    const double share = is_outside ? 0 : std::abs(u) / std::max(argument.terms[i], std::abs(first));
                    if (share < least) {
                        least = share;
                        nearest = gate.guard;
                    }
                }
            }
        }
    }
    const auto label = program.guards.find(nearest);
    return label == program.guards.end() ? "" : label->second;
}

} // namespace dcmc::runtime
