// Evaluates expressions to nodes of the graph. Calls are expanded and generators are unrolled, so the graph has
// neither. Sizes and ranges must therefore be constants. Indices and conditions may also read data.

#pragma once

#include "compiler/elaboration/arrays.hpp"
#include "compiler/elaboration/effort.hpp"

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::compiler {

using grammar::Expression;
using grammar::Word;

/// The most expressions that a model may expand to, through its functions and generators. Nested calls can grow
/// exponentially, and this many take well under a second.
inline constexpr Index max_expansion = 500'000;
/// The deepest that expressions may nest, through calls too. Each level is a recursion on the thread's stack.
inline constexpr int max_expansion_depth = 1000;

/// Whole numbers up to this size are exact as doubles, whose limit is 2^53, and their sums fit an `Index`.
inline constexpr double largest_whole_number = 1e15;

/// Turns expressions into nodes, in the scope of the names declared so far.
class Expressions {
public:
    /// `syntax` is only searched for names that are used too early.
    Expressions(Model& model, const grammar::Syntax& syntax, Effort& effort);

    int evaluate(const Expression& expression);

    /// The value of an expression that must be a constant whole number, such as "a size". The remedy is for one that
    /// reads data.
    Index whole_number(const Expression& expression, std::string_view role, std::string_view data_remedy = {});

    void declare(const Word& name, int node);
    void declare_function(const grammar::Statement& definition);
    [[nodiscard]] bool is_declared(const std::string& name) const { return globals_.contains(name); }

    Arrays arrays;

private:
    struct Function {
        const grammar::Statement* definition = nullptr;
        bool is_builtin = false;
        /// It sees the names that were declared before it.
        int visible = 0;
        /// For each parameter, its default or `none`.
        std::vector<int> defaults;
    };

    struct Symbol {
        int order = 0;
        Span span;
        int node = none;
        Function function;
    };

    /// The scope of one call, or of the statements.
    struct Frame {
        const Function* function = nullptr;
        std::vector<NamedNode> locals;
        /// Inside a built-in function, the user's call.
        std::optional<Span> blame;
    };

    Function function_of(const grammar::Statement& definition, bool is_builtin);
    void add_symbol(const Word& name, int node, Function function);
    [[nodiscard]] const Symbol* find_global(const std::string& name) const;
    [[nodiscard]] int find_value(const std::string& name) const;
    /// Null unless the text that is being read may call it.
    [[nodiscard]] const Primitive* visible_primitive(const std::string& name) const;
    [[nodiscard]] bool is_builtin_function(const std::string& name) const;
    [[noreturn]] void fail_unknown(const Word& name);
    void check_names(const Expression& expression);

    /// The arrays, with new nodes and faults placed at the span, or at the call of the built-in that it lies in.
    Arrays& at(Span span);
    /// Counts expressions against `max_expansion`, and checks the depth.
    void spend(Span span, Index steps = 1);
    int evaluate_kind(const Expression& expression);
    int evaluate_name(const Word& name);
    int evaluate_product(const Expression& chain);
    Index whole_number_of(int id, Span span, std::string_view role, std::string_view data_remedy = {});
    Index index_number(const Expression& expression);
    int evaluate_index(const Expression& expression);
    /// An element of a generator, and the condition on data under which it is there, or `none`.
    struct Element {
        int value = none;
        int condition = none;
    };

    /// The node that is 1 where it holds, and 0 elsewhere.
    int condition_of(const Expression& condition);
    int comparison_of(const Expression& chain);
    int side_of_comparison(const Expression& side);
    int evaluate_conditional(const Expression& conditional);
    /// Runs the clauses from this one on, and appends each element.
    void generate(const Expression& generator, std::size_t clause, int condition, std::vector<Element>& elements);
    int evaluate_generator(const Expression& generator);
    int reduce_generator(const Expression& call, const Primitive& primitive);
    int any_of_elements(const std::vector<Element>& elements);

    int call(const Expression& call);
    std::vector<int> bind(const Expression& call, const std::vector<std::string>& names, std::vector<int> values);
    void check_requirements(std::string_view function, std::string_view parameter, int argument) const;
    int call_function(const Expression& call, const Function& function);
    int call_primitive(const Expression& call, const Primitive& primitive);
    int call_array_function(const Expression& call);

    Model* model_;
    const grammar::Syntax* syntax_;
    Effort* effort_;
    std::map<std::string, Symbol> globals_;
    std::map<std::string, Function> prelude_;
    /// The result of each call so far, by its function and arguments.
    std::map<std::pair<const Function*, std::vector<int>>, int> calls_;
    Frame frame_;
    Index steps_ = 0;
    int depth_ = 0;
};

} // namespace dcmc::compiler
