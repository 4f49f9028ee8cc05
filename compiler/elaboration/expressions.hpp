#pragma once

#include "compiler/elaboration/arrays.hpp"

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::compiler {

using grammar::Expression;
using grammar::Word;

/// The most expressions that a model may expand to, through its functions and generators.
inline constexpr Index max_expansion = 500'000;
/// The deepest that expressions may nest, through calls too.
inline constexpr int max_expansion_depth = 1000;

/// Turns expressions into nodes, in the scope of the names declared so far.
class Expressions {
public:
    /// `syntax` is only searched for names that are used too early.
    Expressions(Model& model, const grammar::Syntax& syntax);

    int evaluate(const Expression& expression);

    /// The value of an expression that must be a constant whole number, such as "a size".
    Index whole_number(const Expression& expression, std::string_view role);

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
    [[nodiscard]] bool is_builtin_function(const std::string& name) const;
    [[noreturn]] void fail_unknown(const Word& name);
    void check_names(const Expression& expression);

    Arrays& at(Span span);
    void spend(Span span, Index steps = 1);
    int evaluate_kind(const Expression& expression);
    int evaluate_name(const Word& name);
    int evaluate_product(const Expression& chain);
    int evaluate_index(const Expression& expression);
    bool holds(const Expression& condition);
    void generate(const Expression& generator, std::size_t clause, std::vector<int>& values);

    int call(const Expression& call);
    std::vector<int> bind(const Expression& call, const std::vector<std::string>& names, std::vector<int> values);
    int call_function(const Expression& call, const Function& function);
    int call_primitive(const Expression& call, const Primitive& primitive);

    Model* model_;
    const grammar::Syntax* syntax_;
    std::map<std::string, Symbol> globals_;
    std::map<std::string, Function> prelude_;
    std::map<std::pair<const Function*, std::vector<int>>, int> calls_;
    Frame frame_;
    Index steps_ = 0;
    int depth_ = 0;
};

} // namespace dcmc::compiler
