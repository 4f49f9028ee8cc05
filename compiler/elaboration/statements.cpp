#include "compiler/elaboration/statements.hpp"

#include "compiler/elaboration/expressions.hpp"
#include "compiler/lowering/expansion.hpp"
#include "grammar/error.hpp"
#include "grammar/spelling.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/format.h>
#include <iterator>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::compiler {
namespace {

using grammar::Declaration;
using grammar::Statement;

/// A generated model may leave thousands of parameters unused, and the first few make the point.
constexpr std::size_t most_unused_warnings = 10;

[[noreturn]] void reject(Span span, std::string cause, std::string remedy = {}) {
    throw Fault{span, std::move(cause), std::move(remedy)};
}

Node constant_from(const grammar::Source& source, Effort& effort) {
    effort.steps += std::ssize(source.text); // For parsing it.
    const Expression expression = grammar::parse_expression(source);
    Model model{source, Graph(fold_constants)};
    const grammar::Syntax no_statements;
    try {
        const int node = Expressions(model, no_statements, effort).evaluate(expression);
        return model.graph[node];
    } catch (const Fault& fault) {
        fault.report(source);
    }
}

class Statements {
public:
    Statements(Model& model, const grammar::Syntax& syntax, std::span<const InputLayout> inputs,
               const Overrides& overrides, Effort& effort)
        : model_(model), expressions_(model, syntax, effort), inputs_(inputs), overrides_(overrides), effort_(effort) {}

    void add(const Statement& statement) {
        const bool names_a_part =
            statement.kind >= Statement::Kind::Psi && statement.kind <= Statement::Kind::Regularizer;
        for (const Declaration& item : statement.items) {
            const std::string& name = item.name.text;
            if (!names_a_part && (name == "psi" || name == "loss" || name == "regularizer")) {
                reject(item.name.span, fmt::format("'{}' is a reserved word", name),
                       fmt::format("define it on a line of its own, as '{} = ...'", name));
            }
            if (statement.kind == Statement::Kind::Def) {
                expressions_.declare_function(statement);
                return;
            }
            add_item(statement.kind, item);
        }
    }

    void finish() {
        const Span end{model_.source.text.size(), model_.source.text.size()};
        if (model_.loss == none) {
            reject(model_.names.empty() ? Span{} : end, "the model has no loss",
                   "add a line such as 'loss = square(y - psi)'");
        }
        if (model_.parameters.empty()) {
            reject({}, "the model has nothing to estimate", "declare parameters with a line such as 'param w[d], b'");
        }
        check_overrides();
        label_axes_by_use();
        warn_of_unused_parameters();
    }

private:
    const Node& node(int id) const { return model_.graph[id]; }

    void declare(const Word& name, int id) {
        expressions_.declare(name, id);
        model_.names.push_back({name.text, id});
    }

    void add_item(Statement::Kind kind, const Declaration& item) {
        if (kind == Statement::Kind::Const) {
            add_constant(item);
        } else if (kind == Statement::Kind::Param) {
            add_parameter(item);
        } else if (kind == Statement::Kind::SubjectTo) {
            add_constraint(*item.value);
        } else if (kind == Statement::Kind::Output) {
            add_output(item);
        } else if (kind == Statement::Kind::Let) {
            declare(item.name, expressions_.evaluate(*item.value));
        } else if (kind >= Statement::Kind::Psi) {
            add_objective_part(kind, item);
        } else {
            add_input(kind, item);
        }
    }

    void add_constant(const Declaration& item) {
        int value = expressions_.evaluate(*item.value);
        if (node(value).kind != Node::Kind::Constant) {
            reject(item.value->span, "a constant cannot use parameters or data", "name it with 'let' instead");
        }
        if (const auto given = overrides_.find(item.name.text); given != overrides_.end()) {
            const Node set = constant_from({"--set " + given->first, given->second}, effort_);
            value = expressions_.arrays.constant(set.shape, set.numbers);
        }
        expressions_.declare(item.name, value);
        model_.constants.push_back({item.name.text, value});
    }

    /// A new name in brackets is bound to the size that the data have. Anything else must equal it.
    void bind_size(const Expression& size, Index actual, const InputLayout& input, std::string_view what) {
        if (size.kind == Expression::Kind::Name && !expressions_.is_declared(size.word.text)) {
            expressions_.declare(size.word, expressions_.arrays.constant(static_cast<double>(actual)));
            axis_names_[size.word.text] = input.name;
            if (input.is_stand_in) {
                model_.symbolic_sizes[actual] = size.word.text;
            }
        } else if (const Index stated = expressions_.whole_number(size, "a size"); stated != actual) {
            reject(size.span,
                   fmt::format("the data give '{}' {} {}, and this says {}", input.name, actual, what, stated),
                   "write a new name here to take the size from the data");
        }
    }

    void add_input(Statement::Kind kind, const Declaration& item) {
        const auto found = std::ranges::find(inputs_, item.name.text, &InputLayout::name);
        DCMC_INVARIANT(found != inputs_.end());
        const InputLayout& input = *found;
        const bool is_vector = kind == Statement::Kind::Features || !item.sizes.empty() || item.columns.size() > 1;
        Node variable{Node::Kind::Input, is_vector ? Shape::vector(input.count) : Shape{}};
        variable.uses_classes = input.classes > 0;
        variable.offset = input.first;
        variable.span = item.name.span;
        variable.uses_rows = true;
        variable.uses_response = kind == Statement::Kind::Response;
        const int id = model_.graph.add(variable);
        if (!item.sizes.empty()) {
            bind_size(item.sizes[0], input.count, input, "columns");
        }
        if (item.classes) {
            bind_size(*item.classes, input.classes, input, "classes");
        }
        if (input.classes > 0) {
            expressions_.arrays.set_classes(id, input.classes);
        }
        declare(item.name, id);
    }

    /// The shape and the axes of a parameter, at the next free offset.
    ParameterBlock block_of(const Declaration& item) {
        if (item.sizes.size() > Shape::most_axes) {
            reject(item.sizes[Shape::most_axes].span, "a parameter has at most three axes",
                   "declare several parameters, or give one axis the product of two sizes");
        }
        ParameterBlock block{item.name.text, item.name.span, {}, model_.parameter_count};
        std::vector<Index> sizes;
        for (std::size_t axis = 0; axis < item.sizes.size(); ++axis) {
            const Index size = expressions_.whole_number(item.sizes[axis], "a size");
            if (size < 1) {
                reject(item.sizes[axis].span, fmt::format("a size must be at least 1, and this is {}", size));
            }
            // Cut off just above the limit, so that the product of the sizes cannot overflow.
            sizes.push_back(std::min(size, max_parameters / block.shape.size() + 1));
            block.shape = Shape::of(sizes);
            block.axes[axis] =
                item.sizes[axis].kind == Expression::Kind::Name ? axis_names_[item.sizes[axis].word.text] : "";
        }
        return block;
    }

    /// A value for each entry.
    std::vector<double> start_of(const ParameterBlock& block, const Expression& value) {
        const Node& start = node(expressions_.evaluate(value));
        if (start.kind != Node::Kind::Constant || (start.shape.rank > 0 && start.shape != block.shape) ||
            !std::ranges::all_of(start.numbers, [](double entry) { return std::isfinite(entry); })) {
            reject(value.span, fmt::format("the start of '{}' must be finite and constant, and {}{}", block.name,
                                           model_.describe(block.shape), block.shape.rank > 0 ? " or a scalar" : ""));
        }
        return start.shape.rank > 0 ? start.numbers : std::vector(block.shape.size(), start.numbers[0]);
    }

    void add_parameter(const Declaration& item) {
        ParameterBlock block = block_of(item);
        if ((model_.parameter_count += block.shape.size()) > max_parameters) {
            throw Fault::at_limit(item.name.span,
                                  fmt::format("the model has more than {} parameters, the limit", max_parameters));
        }
        if (item.value) {
            block.start = start_of(block, *item.value);
        }
        Node parameter{.kind = Node::Kind::Parameter,
                       .shape = block.shape,
                       .offset = block.offset,
                       .span = item.name.span,
                       .uses_parameters = true};
        declare(item.name, model_.graph.add(std::move(parameter)));
        model_.parameters.push_back(std::move(block));
    }

    void set_trimming(Statement::Kind kind, int loss, const Expression& value) {
        if (kind != Statement::Kind::Loss || !node(loss).uses_rows) {
            reject(value.span, "only a loss over rows of data can be trimmed",
                   "to leave out the largest entries of a vector, write sum(v) - sum_largest(v, k)");
        }
        const Node& share = node(expressions_.evaluate(value));
        if (share.kind != Node::Kind::Constant || share.shape.rank > 0 ||
            !(share.numbers[0] >= 0 && share.numbers[0] < 1)) {
            reject(value.span, "the share that is trimmed must be a constant from 0 to below 1",
                   "to leave out 8 of 21 rows, write 8 / 21");
        }
        model_.trimmed_share = share.numbers[0];
    }

    void add_objective_part(Statement::Kind kind, const Declaration& item) {
        const int id = expressions_.evaluate(*item.value);
        const Span span = item.value->span;
        const std::string& name = item.name.text;
        if (node(id).uses_mean && kind != Statement::Kind::Regularizer) {
            reject(span, fmt::format("{} cannot use mean, which stands in the regularizer and in constraints", name),
                   "the objective already averages the loss over the rows; for a function of a mean, move that part to "
                   "the regularizer");
        }
        if (item.trimmed_share) {
            set_trimming(kind, id, *item.trimmed_share);
        }
        if (node(id).shape.rank > (kind == Statement::Kind::Psi ? 1 : 0)) {
            reject(span,
                   fmt::format("{} must be a scalar{}, and this is {}", name,
                               kind == Statement::Kind::Psi ? " or a vector" : "", model_.describe(node(id).shape)),
                   kind == Statement::Kind::Psi ? "" : "add its entries with sum(...), or write @ for a dot product");
        }
        if (kind == Statement::Kind::Psi && node(id).uses_response) {
            reject(span, "psi cannot use the response: it is the prediction for a new row",
                   "move that part to the loss");
        }
        if (kind == Statement::Kind::Regularizer && node(id).uses_rows) {
            reject(span, "the regularizer cannot use row data outside a mean",
                   "move that part to the loss, or average it with mean(...)");
        }
        declare(item.name, id);
        if (kind == Statement::Kind::Psi) {
            model_.psi = id;
        } else {
            (kind == Statement::Kind::Loss ? model_.loss : model_.regularizer) = id;
        }
    }

    void add_output(const Declaration& item) {
        const int id = expressions_.evaluate(*item.value);
        if (node(id).uses_mean) {
            reject(item.value->span, "an output cannot use mean",
                   "without it, the output is a column of predict, and cv --metric averages it");
        }
        if (node(id).uses_rows && node(id).shape.rank > 1) {
            reject(item.value->span,
                   fmt::format("an output with row data is a scalar or a vector, and this is {}",
                               model_.describe(node(id).shape)),
                   "give each of its rows an output of its own");
        }
        declare(item.name, id);
        model_.outputs.push_back({item.name.text, id});
    }

    /// a <= b <= c gives the excesses a - b and b - c.
    void add_constraint(const Expression& chain) {
        if (chain.kind != Expression::Kind::Comparison) {
            reject(chain.span, "a constraint is a comparison with <=, >= or ==",
                   chain.kind == Expression::Kind::And ? "separate constraints with a comma" : "");
        }
        int left = expressions_.evaluate(chain.operands[0]);
        for (std::size_t k = 1; k < chain.operands.size(); ++k) {
            const Word& relation = chain.operators[k - 1];
            if (relation.text != "<=" && relation.text != ">=" && relation.text != "==") {
                reject(relation.span,
                       fmt::format("a constraint cannot use '{}': its set must be closed", relation.text),
                       "write <= or >=, with a small margin if you need one");
            }
            const int right = expressions_.evaluate(chain.operands[k]);
            const Span span{chain.operands[k - 1].span.begin, chain.operands[k].span.end};
            expressions_.arrays.span = span;
            const double sign = relation.text == ">=" ? -1 : 1;
            model_.constraints.push_back(
                {expressions_.arrays.add({left, right}, {sign, -sign}), relation.text == "==", span});
            left = right;
        }
    }

    void check_overrides() const {
        std::vector<std::string> names;
        std::ranges::transform(model_.constants, std::back_inserter(names), &NamedNode::name);
        for (const auto& [name, value] : overrides_) {
            if (std::ranges::find(names, name) == names.end()) {
                throw Error(fmt::format("{}: error: there is no constant '{}' to set; the model has {}. {}",
                                        model_.source.name, grammar::printable(name),
                                        names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", ")),
                                        grammar::suggestion(name, names)));
            }
        }
    }

    /// In A @ x, the last axis of A runs over the columns of x, however its size was written.
    void label_axes_by_use() {
        for (int id = 0; id < model_.graph.size(); ++id) {
            for (int side = 0; side < 2 && node(id).kind == Node::Kind::MatMul; ++side) {
                const Node& parameter = node(node(id).operands[side]);
                const Node& data = node(node(id).operands[1 - side]);
                if (parameter.kind == Node::Kind::Parameter && data.kind == Node::Kind::Input) {
                    ParameterBlock& block =
                        *std::ranges::find(model_.parameters, parameter.offset, &ParameterBlock::offset);
                    block.axes[side == 0 ? block.shape.rank - 1 : 0] =
                        std::ranges::find(inputs_, data.offset, &InputLayout::first)->name;
                }
            }
        }
    }

    void warn_of_unused_parameters() {
        std::vector<int> roots{model_.loss, model_.regularizer};
        std::ranges::transform(model_.constraints, std::back_inserter(roots), &Constraint::excess);
        const std::vector<bool> used = model_.graph.reachable_from(roots);
        auto block = model_.parameters.begin();
        for (int id = 0; id < model_.graph.size() && model_.warnings.size() < most_unused_warnings; ++id) {
            if (node(id).kind != Node::Kind::Parameter) {
                continue;
            }
            if (!used[id]) {
                model_.warnings.push_back(model_.source.diagnostic(
                    block->span, "warning",
                    fmt::format("'{}' is in neither the objective nor a constraint", block->name)));
            }
            ++block;
        }
    }

    Model& model_;
    Expressions expressions_;
    std::span<const InputLayout> inputs_;
    const Overrides& overrides_;
    Effort& effort_;
    /// For a name that the data bind, the variable whose size it is.
    std::map<std::string, std::string> axis_names_;
};

} // namespace

Model elaborate(const grammar::Source& source, const grammar::Syntax& syntax, std::span<const InputLayout> inputs,
                const Overrides& overrides, Effort& effort) {
    effort.copies += static_cast<Index>(source.text.size() / sizeof(double));
    Model model{source, Graph(fold_constants)};
    try {
        Statements statements(model, syntax, inputs, overrides, effort);
        for (const Statement& statement : syntax) {
            statements.add(statement);
        }
        statements.finish();
    } catch (const Fault& fault) {
        fault.report(source);
    }
    return model;
}

Model elaborate(const grammar::Source& source, const grammar::Syntax& syntax, std::span<const InputLayout> inputs,
                const Overrides& overrides) {
    Effort uncounted;
    return elaborate(source, syntax, inputs, overrides, uncounted);
}

Node evaluate_constant(const grammar::Source& source) {
    Effort uncounted;
    return constant_from(source, uncounted);
}

} // namespace dcmc::compiler
