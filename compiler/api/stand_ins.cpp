#include "compiler/api/stand_ins.hpp"

#include "compiler/data/encode/declarations.hpp"
#include "compiler/elaboration/effort.hpp"
#include "compiler/lowering/lowering.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace dcmc::api {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;

/// A larger number in the text is taken for a value, such as a bound, and is not tried as a size.
constexpr double largest_tried_size = 5000;

/// The first try's sizes start above the small numbers that index and size most arrays.
constexpr Index least_unusual_size = 11;
/// Messages name d - 1, d and d + 1, so two sizes are told apart if they differ by this much.
constexpr Index size_separation = 3;
/// The first try stays cheap, even if the text mentions every number below this.
constexpr Index largest_unusual_size = 100;

/// The steps of `Effort` after which no further try begins. A step takes 70 to 400 ns, by its kind, so the search
/// lasts from half a second to three. Most models run out of combinations long before.
constexpr Index retry_budget = 8'000'000;
/// What a try costs however small the model is: the prelude, the message and the exception.
constexpr Index steps_per_try = 100;
/// About this many copies take as long as one step.
constexpr Index copies_per_step = 10;

/// The sizes that the text mentions: its whole numbers, and the lengths of its lists.
void collect_sizes(const grammar::Expression& expression, std::set<Index>& sizes) { // NOLINT(misc-no-recursion)
    const double number = expression.kind == grammar::Expression::Kind::List
                              ? static_cast<double>(expression.operands.size())
                              : expression.number;
    if (number >= 1 && number <= largest_tried_size && number == std::floor(number)) {
        sizes.insert(static_cast<Index>(number));
    }
    for (const grammar::Expression& operand : expression.operands) {
        collect_sizes(operand, sizes);
    }
}

std::set<Index> mentioned_sizes(const grammar::Syntax& syntax, const compiler::Overrides& constants) {
    std::set<Index> sizes;
    for (const grammar::Statement& statement : syntax) {
        for (const grammar::Declaration& item : statement.items) {
            for (const grammar::Expression& size : item.sizes) {
                collect_sizes(size, sizes);
            }
            for (const auto& part : {&item.value, &item.classes}) {
                if (*part) {
                    collect_sizes(**part, sizes);
                }
            }
        }
    }
    for (const auto& [name, text] : constants) {
        collect_sizes(grammar::parse_expression({"--set " + name, text}), sizes);
    }
    return sizes;
}

bool has_open_size(const data::Declared& declared) {
    const bool is_vector = declared.variable.role == Role::Features || !declared.declaration->sizes.empty();
    return (is_vector && declared.declaration->columns.empty()) || declared.variable.coding == Coding::Class;
}

/// Rising sizes that cannot be mistaken for each other, or for one that is mentioned.
std::vector<Index> unusual_sizes(const std::set<Index>& mentioned, Index count) {
    const auto is_near_mentioned = [&](Index size) {
        return mentioned.upper_bound(size - size_separation) != mentioned.lower_bound(size + size_separation);
    };
    std::vector<Index> sizes;
    for (Index size = least_unusual_size; std::ssize(sizes) < count; size += size_separation) {
        while (is_near_mentioned(size) && size < largest_unusual_size) {
            ++size;
        }
        sizes.push_back(size);
    }
    return sizes;
}

/// Each mentioned size n, in rising order with n + 1 and 2 n, which suit `w[d - 1]` and `w[d / 2]`.
std::vector<Index> candidate_sizes(const std::set<Index>& mentioned) {
    std::set<Index> sizes;
    for (const Index size : mentioned) {
        sizes.insert({size, size + 1, 2 * size});
    }
    return {sizes.begin(), sizes.end()};
}

/// Steps to the next combination of `count` candidates, with the first place changing fastest. False after the last.
bool next_combination(std::vector<std::size_t>& places, std::size_t count) {
    for (std::size_t& place : places) {
        if (++place < count) {
            return true;
        }
        place = 0;
    }
    return false;
}

Index steps_to_lower(const compiler::Graph& graph) {
    Index steps = 0;
    for (int id = 0; id < graph.size(); ++id) {
        steps += compiler::terms_of(graph, graph[id]);
    }
    return steps;
}

/// Compiles the model with one size for each open one. The data are two rows, positive unless their coding gives both
/// signs, so that nothing is refused that some data would allow.
Instance with_stand_ins(const Model::Parsed& parsed, const compiler::Overrides& constants,
                        const std::vector<Index>& sizes, compiler::Effort& effort) {
    const auto column = [](double a, double b) {
        return std::make_shared<const std::vector<double>>(std::vector{a, b});
    };
    Instance instance;
    instance.data = {.rows = 2, .weights = column(0.5, 0.5), .is_stand_in = true};
    std::vector<compiler::InputLayout> layout;
    auto next_size = sizes.begin();
    std::map<std::string, Index> named_classes;
    for (const data::Declared& declared : parsed.variables) {
        const Coding coding = declared.variable.coding;
        compiler::InputLayout input{declared.variable.name, std::ssize(instance.data.columns)};
        input.is_stand_in = has_open_size(declared);
        Index size = input.is_stand_in ? *next_size++ : std::max<Index>(1, std::ssize(declared.declaration->columns));
        if (const auto& classes = declared.declaration->classes;
            classes && classes->kind == grammar::Expression::Kind::Name) {
            size = named_classes.try_emplace(classes->word.text, size).first->second;
        }
        (coding == Coding::Class ? input.classes : input.count) = size;
        const bool has_both_signs = coding == Coding::Sign || coding == Coding::Standardized;
        const double high = coding == Coding::Class ? static_cast<double>(size) : 2;
        instance.data.columns.insert(instance.data.columns.end(), input.count,
                                     {has_both_signs ? column(-1, 1) : column(1, high)});
        layout.push_back(std::move(input));
    }
    effort.copies += std::ssize(instance.data.columns);
    instance.model = compiler::elaborate(parsed.source, parsed.syntax, layout, constants, effort);
    effort.steps += steps_to_lower(instance.model.graph);
    compiler::lower(instance.model, instance.data);
    return instance;
}

/// The instance for the first combination of the candidates that works, if one is found within the budget.
std::optional<Instance> search_sizes(const Model::Parsed& parsed, const compiler::Overrides& constants,
                                     const std::vector<Index>& candidates, Index open_sizes) {
    if (candidates.empty() || open_sizes == 0) {
        return std::nullopt;
    }
    compiler::Effort effort;
    std::vector<std::size_t> places(open_sizes);
    do {
        std::vector<Index> sizes(open_sizes);
        std::ranges::transform(places, sizes.begin(), [&](std::size_t place) { return candidates[place]; });
        try {
            Instance instance = with_stand_ins(parsed, constants, sizes, effort);
            instance.model.symbolic_sizes.clear(); // A mentioned size may stand for itself elsewhere in the model.
            return instance;
        } catch (const Error&) {
            effort.steps += steps_per_try;
        }
    } while (effort.steps + effort.copies / copies_per_step < retry_budget &&
             next_combination(places, candidates.size()));
    return std::nullopt;
}

} // namespace

Instance instantiate_without_data(const Model::Parsed& parsed, const compiler::Overrides& constants) {
    const std::set<Index> mentioned = mentioned_sizes(parsed.syntax, constants);
    const Index open_sizes = std::ranges::count_if(parsed.variables, has_open_size);
    try {
        compiler::Effort uncounted;
        return with_stand_ins(parsed, constants, unusual_sizes(mentioned, open_sizes), uncounted);
    } catch (const grammar::LimitError&) { // Each further try might take as long to reach the limit.
        throw;
    } catch (const Error&) {
        if (std::optional<Instance> instance =
                search_sizes(parsed, constants, candidate_sizes(mentioned), open_sizes)) {
            return std::move(*instance);
        }
        throw;
    }
}

} // namespace dcmc::api
