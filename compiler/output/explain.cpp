// `dcmc explain`: the graph, and what the solver does with each of its nodes.

#include "compiler/api/prepare.hpp"
#include "compiler/lowering/lowering.hpp"
#include "compiler/lowering/primitives.hpp"
#include "compiler/output/text_table.hpp"
#include "runtime/circuit/majorant.hpp"

#include <cctype>
#include <fmt/format.h>
#include <set>

namespace dcmc::compiler {
namespace {

using output::count_of;
using output::format_table;
using output::TextRows;
using runtime::Curvature;

/// A longer listing is read better as a drawing.
constexpr std::size_t most_lines = 200;
/// More operands would not fit on a line.
constexpr std::size_t most_operands = 6;

/// What the convex model does with the gates that a node makes.
struct Treatment {
    bool kept = false;
    bool by_piece = false;
    bool by_tangent = false;
    bool expanded = false;

    [[nodiscard]] std::string text() const {
        if (expanded) {
            return "expanded to first order";
        }
        const std::string linearised = by_piece ? "one active piece" : "its tangent";
        if (kept) {
            return by_piece || by_tangent ? "kept exact, or " + linearised : "kept exact";
        }
        return by_piece || by_tangent ? "replaced by " + linearised : "";
    }
};

class Explainer {
public:
    Explainer(const Model& model, const Dataset& data)
        : model_(model), program_(lower(model, data)), analysis_(model, data), treatments_(model.graph.size()),
          names_(model.graph.size()) {
        std::vector<int> roots{model.psi, model.loss, model.regularizer};
        std::ranges::transform(model.constraints, std::back_inserter(roots), &Constraint::excess);
        const std::vector<bool> reached = model.graph.reachable_from(roots);
        for (const auto* list : {&model.names, &model.constants}) {
            for (const auto& [name, id] : *list) {
                const bool is_scalar_constant = node(id).kind == Node::Kind::Constant && node(id).shape.rank == 0;
                names_[id] = names_[id].empty() && !is_scalar_constant ? name : names_[id];
            }
        }
        for (int id = 0, temporaries = 0; id < model.graph.size(); ++id) {
            if (node(id).kind == Node::Kind::Constant && names_[id].empty()) {
                names_[id] = node(id).shape.rank == 0 ? fmt::format("{:.6g}", node(id).numbers[0]) : "[constant]";
            } else if (reached[id]) {
                names_[id] = names_[id].empty() ? fmt::format("%{}", ++temporaries) : names_[id];
                shown_.push_back(id);
            }
        }
        find_treatments();
    }

    [[nodiscard]] std::string text() const {
        return graph_section() + model_section() + feasible_section() + domain_section() + proximal_section();
    }

    [[nodiscard]] std::string dot() const {
        std::string text =
            "digraph model {\n  rankdir=BT;\n  node [shape=box, style=\"rounded,filled\", fontname=Helvetica];\n";
        for (const int id : shown_) {
            const Treatment& treatment = treatments_[id];
            const bool is_approximated = treatment.by_piece || treatment.by_tangent || treatment.expanded;
            const char* plain = node(id).uses_parameters ? "#ffffff" : "#eeeeee";
            const char* colour = treatment.kept ? "#cfe3f5" : plain;
            // Names and operations hold no quote or backslash.
            text += fmt::format("  n{} [label=\"{} = {}\\n{}, {}\\n{}\", fillcolor=\"{}\"];\n", id, names_[id],
                                operation(id), shape(id), curvature(id), treatment.text(),
                                is_approximated ? "#fbe0c3" : colour);
            for (const int operand : std::set(node(id).operands.begin(), node(id).operands.end())) {
                text += std::ranges::binary_search(shown_, operand) ? fmt::format("  n{} -> n{};\n", operand, id) : "";
            }
        }
        return text + "}\n";
    }

private:
    [[nodiscard]] const Node& node(int id) const { return model_.graph[id]; }

    void find_treatments() {
        CircuitBuilder& builder = analysis_.builder;
        std::vector<Summand> parts{{1, analysis_.entries[model_.loss][0]}};
        if (model_.regularizer != none) {
            parts.push_back({1, analysis_.entries[model_.regularizer][0]});
        }
        builder.set_origin(model_.loss, node(model_.loss).span);
        const Linear flat = builder.flattened(builder.sum(0, parts));
        const int objective = builder.sum(0, flat.summands);

        note_treatments(objective);
        for (const Constraint& constraint : model_.constraints) {
            std::ranges::for_each(analysis_.entries[constraint.excess], [&](int gate) { note_treatments(gate); });
            maps_[constraint.is_equality ? "an equality" : "an inequality"] =
                (constraint.is_equality ? runtime::atoms::zero() : runtime::atoms::nonpositive()).proximal_map();
        }
    }

    void note_treatments(int root) {
        const CircuitBuilder& builder = analysis_.builder;
        const std::vector<int> dependencies = builder.dependencies_of(root);
        const runtime::Circuit circuit = builder.data_term(root).circuit;
        const runtime::Majorant majorant = runtime::majorize(circuit, 0);
        for (Index k = 0; k < std::ssize(dependencies); ++k) {
            const Gate& gate = circuit[k];
            if (!gate.varies()) {
                continue;
            }
            Treatment& treatment = treatments_[builder.origin(dependencies[k])];
            const auto is_bilinear = [&](const Summand& s) { return s.second != none && circuit[s.second].varies(); };
            if (gate.op != runtime::Op::Atom) {
                const Node::Kind kind = node(builder.origin(dependencies[k])).kind;
                treatment.expanded |= std::ranges::any_of(gate.summands, is_bilinear) &&
                                      (kind == Node::Kind::MatMul || kind == Node::Kind::Map);
                continue;
            }
            const Curvature own = behaviour_in(circuit, gate, 0).curvature;
            const bool above = majorant.upper[k] != none;
            const bool below = majorant.lower[k] != none;
            const bool kept = own == Curvature::Convex ? above : below && own == Curvature::Concave;
            const bool linearised = own == Curvature::Convex ? below : above && own == Curvature::Concave;
            treatment.kept |= kept;
            treatment.expanded |= own == Curvature::General;
            (gate.kink() == nullptr ? treatment.by_tangent : treatment.by_piece) |= linearised;
            if (kept && gate.kink() != nullptr) {
                maps_[node(builder.origin(dependencies[k])).primitive->name] = gate.atom->proximal_map();
            }
        }
    }

    [[nodiscard]] std::string operation(int id) const {
        const Node& n = node(id);
        std::vector<std::string> operands;
        for (std::size_t k = 0; k < std::min(n.operands.size(), most_operands); ++k) {
            const char* sign = k == 0 ? "" : "+ ";
            const char* minus = k == 0 ? "-" : "- ";
            operands.push_back(n.kind == Node::Kind::Add ? (n.numbers[k] > 0 ? sign : minus) + names_[n.operands[k]]
                                                         : names_[n.operands[k]]);
        }
        if (operands.size() < n.operands.size()) {
            operands.emplace_back("...");
        }
        switch (n.kind) {
        case Node::Kind::Constant:
            return "constant";
        case Node::Kind::Input:
            return "data";
        case Node::Kind::Parameter:
            return "parameter";
        case Node::Kind::Add:
            return fmt::format("{}", fmt::join(operands, " "));
        case Node::Kind::MatMul:
            return fmt::format("{} @ {}", operands[0], operands[1]);
        case Node::Kind::Gather:
            return n.numbers.size() == 1 && node(n.operands[0]).shape.rank == 1
                       ? fmt::format("{}[{}]", operands[0], n.numbers[0] + 1)
                       : "part of " + operands[0];
        case Node::Kind::Lookup:
            return fmt::format("the part of {} at {}", operands[0], operands[1]);
        case Node::Kind::Choice:
            return fmt::format("{} if {} else {}", operands[1], operands[0], operands[2]);
        case Node::Kind::Stack:
            return fmt::format("[{}]", fmt::join(operands, ", "));
        case Node::Kind::Mean:
            return fmt::format("mean({})", operands[0]);
        default:
            return std::isalpha(static_cast<unsigned char>(n.primitive->name[0])) == 0
                       ? fmt::format("{} {} {}", operands[0], n.primitive->name, operands[1])
                       : fmt::format("{}({})", n.primitive->name, fmt::join(operands, ", "));
        }
    }

    [[nodiscard]] std::string shape(int id) const {
        const Shape& s = node(id).shape;
        if (s.rank == 0) {
            return "scalar";
        }
        std::vector<std::string> sizes;
        std::ranges::transform(s.sizes(), std::back_inserter(sizes),
                               [&](Index size) { return model_.describe_size(size); });
        return fmt::format("[{}]", fmt::join(sizes, ", "));
    }

    [[nodiscard]] std::string curvature(int id) const {
        if (analysis_.entries[id].empty()) {
            return "in no row";
        }

        constexpr std::array words{"known", "affine", "convex", "concave", "nonconvex"};
        Curvature all = Curvature::Constant;
        runtime::Interval range{runtime::infinity, -runtime::infinity};
        for (const int gate : analysis_.entries[id]) {
            all = curvature_of_sum(all, analysis_.builder[gate].curvature);
            range = hull(range, analysis_.builder[gate].range);
        }
        const char* negative = range.nonpositive() ? ", <= 0" : "";
        const char* sign = range.nonnegative() ? ", >= 0" : negative;
        return std::string(words.at(static_cast<std::size_t>(all))) + (all == Curvature::Constant ? "" : sign);
    }

    [[nodiscard]] std::string graph_section() const {
        TextRows rows{{"line", "node", "shape", "in the parameters", "in the convex model"}};
        for (const int id : std::span(shown_).first(std::min(shown_.size(), most_lines))) {
            rows.push_back({std::to_string(model_.source.line_of(node(id).span)), names_[id] + " = " + operation(id),
                            shape(id), curvature(id), treatments_[id].text()});
        }
        std::string text = "The graph, for one row\n\n" + format_table(rows, rows[0].size(), "  ");
        text += shown_.size() > most_lines
                    ? fmt::format("  ... and {} more nodes, which --dot shows\n", shown_.size() - most_lines)
                    : "";
        return text + (analysis_.builder.data().is_stand_in
                           ? "\n  Without --data, plain columns are taken to be positive.\n"
                           : "");
    }

    [[nodiscard]] std::string model_section() const {
        std::string text = "\nThe convex model\n\n";
        if (program_.is_convex()) {
            return text + "  The objective is convex, so it is its own model. One start finds the global minimum.\n";
        }
        const auto any = [&](bool Treatment::*flag) { return std::ranges::any_of(treatments_, flag); };
        text += "  Each step minimises a convex model that touches the objective at the current point. A node that\n"
                "  bends the objective upwards is kept exact. One that bends it downwards is linearised.\n";
        if (std::ranges::any_of(treatments_,
                                [](const Treatment& t) { return t.kept && (t.by_piece || t.by_tangent); })) {
            text += "  A node marked 'or' can do both: in each row it is kept where raising it raises the objective,\n"
                    "  and linearised where raising it lowers the objective.\n";
        }
        text += any(&Treatment::by_piece)
                    ? "  Where linearised pieces tie, the stationarity test tries the choices among them.\n"
                    : "  No kink is linearised, so the stationarity test is one convex solve.\n";
        text +=
            any(&Treatment::expanded)
                ? "  An expansion is no upper bound, so a proximal term shortens the step until the objective falls.\n"
                : "  The model lies above the objective everywhere, so every step descends.\n";
        if (program_.trimmed_share > 0) {
            text +=
                fmt::format("  The {:.4g}% of the weight with the highest loss is left out. Each round fits the rows "
                            "that are kept,\n  and the test tries the other subsets where rows tie at the cutoff.\n",
                            100 * program_.trimmed_share);
        }
        if (!program_.has_convex_constraints()) {
            text += "  A constraint is not convex, and gets a convex model too. A step that leaves it is brought back, "
                    "and\n  its ties count in the stationarity test.\n";
        }
        return text + "  Other local minima may exist: the solver searches from several starts.\n";
    }

    [[nodiscard]] std::string feasible_section() const {
        TextRows rows;
        for (const Constraint& constraint : model_.constraints) {
            const Node& excess = node(constraint.excess);
            const auto is_affine = [&](int gate) { return analysis_.builder[gate].is_affine(); };
            const auto is_bound = [&](int gate) {
                const Linear flat = analysis_.builder.flattened(gate);
                return is_affine(gate) && !excess.uses_mean && !excess.uses_rows && flat.summands.size() == 1 &&
                       analysis_.builder.form(flat.summands[0].first).size() == 1;
            };
            const std::vector<int>& gates = analysis_.entries[constraint.excess];
            const auto is_convex = [&](int gate) {
                return is_affine(gate) ||
                       (!constraint.is_equality && analysis_.builder[gate].curvature == Curvature::Convex);
            };
            std::string kind = std::ranges::all_of(gates, is_affine)
                                   ? "linear"
                                   : (std::ranges::all_of(gates, is_convex) ? "convex" : "nonconvex");
            kind += constraint.is_equality ? " equality" : " inequality";
            kind += excess.uses_mean ? ", on a mean over the rows" : "";
            kind += excess.uses_rows ? ", in every row" : "";
            rows.push_back({model_.source.excerpt(constraint.span),
                            std::ranges::all_of(gates, is_bound) ? "bound, met exactly" : kind});
        }
        return "\nThe feasible set\n\n" +
               (rows.empty() ? "  There are no constraints.\n" : format_table(rows, 2, "  "));
    }

    [[nodiscard]] std::string domain_section() const {
        std::set<std::string> labels;
        std::string text;
        for (const auto& [id, label] : program_.guards) {
            text += labels.insert(label).second ? "  " + label + "\n" : "";
        }
        return text.empty() ? ""
                            : "\nThe domain\n\n" + text +
                                  "\n  These are not proved to have a value everywhere. The objective is infinite "
                                  "where they have none, so\n  starts and steps stay inside. A fit that runs into an "
                                  "edge claims nothing.\n";
    }

    [[nodiscard]] std::string proximal_section() const {
        const std::string heading = "\nThe dual proximal maps\n\n";
        if (maps_.empty()) {
            return heading + "  None: the convex model is smooth, and Newton's method minimises it directly.\n";
        }
        TextRows rows;
        for (const auto& [name, map] : maps_) {
            rows.push_back({name, map});
        }
        return heading + format_table(rows, 2, "  ") +
               "\n  Each kept kink has a multiplier in each row, which its map updates. Semismooth Newton then works\n"
               "  on a matrix the size of the parameters, and the answer is exact, not smoothed.\n";
    }

    const Model& model_;
    /// Making it refuses whatever a solve would.
    runtime::Program program_;
    Analysis analysis_;
    std::vector<Treatment> treatments_;
    std::vector<std::string> names_;
    std::vector<int> shown_;
    std::map<std::string, std::string> maps_;
};

} // namespace

} // namespace dcmc::compiler

namespace dcmc {

std::string Model::explain(const Table* table, const Settings& settings, bool as_dot) const {
    Fit fit;
    const api::Instance instance = api::prepare(*parsed_, table, settings, fit);

    const compiler::Explainer explainer(instance.model, instance.data);
    return as_dot ? explainer.dot() : explainer.text();
}

} // namespace dcmc
