// Builds the syntax tree as the rules match. Each rule that makes a node takes, as its children, the
// nodes that were made while it matched.

#include "grammar/lines.hpp"
#include "grammar/rules.hpp"
#include "grammar/syntax.hpp"
#include "grammar/syntax_errors.hpp"

#include <algorithm>
#include <charconv>
#include <fmt/core.h>
#include <iterator>
#include <optional>
#include <string>
#include <string_view>
#include <tao/pegtl/contrib/analyze.hpp>
#include <utility>
#include <vector>

namespace dcmc::grammar {
namespace {

namespace pegtl = tao::pegtl;
using Kind = Expression::Kind;

template <typename Rule, typename... Rules> constexpr bool is_any = (std::is_same_v<Rule, Rules> || ...);

/// The kind of node that a rule makes.
template <typename Rule> constexpr std::optional<Kind> node_of;
template <> constexpr std::optional<Kind> node_of<rules::number> = Kind::Number;
template <> constexpr std::optional<Kind> node_of<rules::name> = Kind::Name;
template <> constexpr std::optional<Kind> node_of<rules::vector> = Kind::List;
template <> constexpr std::optional<Kind> node_of<rules::sum> = Kind::Sum;
template <> constexpr std::optional<Kind> node_of<rules::product> = Kind::Product;
template <> constexpr std::optional<Kind> node_of<rules::comparison> = Kind::Comparison;
template <> constexpr std::optional<Kind> node_of<rules::conjunction> = Kind::And;
template <> constexpr std::optional<Kind> node_of<rules::disjunction> = Kind::Or;
template <> constexpr std::optional<Kind> node_of<rules::expression> = Kind::Conditional;
template <> constexpr std::optional<Kind> node_of<rules::whole_axis> = Kind::WholeAxis;
template <> constexpr std::optional<Kind> node_of<rules::unary> = Kind::Negate;
template <> constexpr std::optional<Kind> node_of<rules::negation> = Kind::Not;
template <> constexpr std::optional<Kind> node_of<rules::power> = Kind::Power;
template <> constexpr std::optional<Kind> node_of<rules::slice> = Kind::Range;
template <> constexpr std::optional<Kind> node_of<rules::span_of_loop> = Kind::Range;
template <> constexpr std::optional<Kind> node_of<rules::call> = Kind::Call;
template <> constexpr std::optional<Kind> node_of<rules::keyword_argument> = Kind::Keyword;
template <> constexpr std::optional<Kind> node_of<rules::element> = Kind::Generator;
template <> constexpr std::optional<Kind> node_of<rules::for_clause> = Kind::For;
template <> constexpr std::optional<Kind> node_of<rules::if_clause> = Kind::If;

template <typename Rule>
constexpr bool is_operator =
    is_any<Rule, rules::sign, rules::times, rules::relation, rules::and_word, rules::or_word, rules::not_word>;

/// The rules whose matches the builder is told of.
template <typename Rule>
constexpr bool is_observed =
    is_operator<Rule> || node_of<Rule>.has_value() ||
    is_any<Rule, rules::subscript, rules::group, rules::quoted, rules::sizes, rules::encoding, rules::value,
           rules::definition, rules::variable, rules::parameter, rules::formal, rules::constraint, rules::function,
           rules::statement, rules::share, rules::objective_part, rules::otherwise>;

template <typename Item> std::vector<Item> take_from(std::vector<Item>& stack, std::size_t first) {
    const auto begin = stack.begin() + static_cast<std::ptrdiff_t>(first);
    std::vector<Item> taken(std::make_move_iterator(begin), std::make_move_iterator(stack.end()));
    stack.erase(begin, stack.end());
    return taken;
}

/// Holds the finished subexpressions and their operators on two stacks, and the declaration that is being read.
class Builder {
public:
    explicit Builder(const Source& source) : source_(source), text_(join_lines(source)) {}

    /// The heights of the stacks when a rule began.
    struct Mark {
        std::size_t values;
        std::size_t operators;
    };

    [[nodiscard]] const std::string& text() const { return text_; }
    [[nodiscard]] std::size_t offset_of(const char* place) const { return place - text_.data(); }
    [[nodiscard]] Mark mark() const { return {values_.size(), operators_.size()}; }
    [[noreturn]] void fail(std::size_t offset, Expectation expected) const {
        fail_expecting(source_, text_, offset, expected);
    }

    void deepen(std::size_t offset, std::size_t levels) {
        if ((depth_ += levels) > 2 * max_nesting) { // Each level passes through two counted rules.
            source_.fail_at_limit({offset, offset + 1},
                                  fmt::format("this is nested more than {} deep, the limit", max_nesting),
                                  "name some of the parts with 'let'");
        }
    }
    void surface(std::size_t levels) { depth_ -= levels; }

    template <typename Rule> void matched(Span span, Mark from) {
        span.end = std::max(span.begin, text_.find_last_not_of(" \t\n", span.end - 1) + 1);
        if constexpr (is_operator<Rule>) {
            operators_.push_back(word(span));
        } else if constexpr (node_of<Rule>.has_value()) {
            reduce(*node_of<Rule>, span, from);
        } else if constexpr (is_any<Rule, rules::subscript>) {
            reduce(Kind::Index, {values_[from.values - 1].span.begin, span.end}, {from.values - 1, from.operators});
        } else if constexpr (is_any<Rule, rules::group>) {
            values_.back().span = span;
        } else if constexpr (is_any<Rule, rules::quoted>) {
            item_.columns.push_back(unquoted(span));
        } else if constexpr (is_any<Rule, rules::sizes>) {
            take_sizes(from);
        } else if constexpr (is_any<Rule, rules::encoding>) {
            item_.encoding = take_value().word;
        } else if constexpr (is_any<Rule, rules::value>) {
            item_.value = take_value();
        } else if constexpr (is_any<Rule, rules::share>) {
            item_.trimmed_share = take_value();
        } else if constexpr (is_any<Rule, rules::statement>) {
            end_statement(span);
        } else if constexpr (!is_any<Rule, rules::otherwise>) {
            end_declaration(is_any<Rule, rules::function>, !is_any<Rule, rules::constraint>);
        }
    }

    Syntax statements;

    Expression take_value() { return std::move(take_from(values_, values_.size() - 1)[0]); }

private:
    [[nodiscard]] Word word(Span span) const { return {text_.substr(span.begin, span.end - span.begin), span}; }

    [[nodiscard]] Word unquoted(Span span) const {
        Word column{{}, span};
        for (std::size_t i = span.begin + 1; i + 1 < span.end; i += text_[i] == text_[span.begin] ? 2 : 1) {
            column.text += text_[i];
        }
        return column;
    }

    /// Replaces what was pushed since `from` with one node. A rule for an operator makes none if the operator is
    /// absent.
    void reduce(Kind kind, Span span, Mark from) {
        const bool is_prefix = kind == Kind::Negate || kind == Kind::Not;
        const bool is_infix = (kind >= Kind::Sum && kind <= Kind::Or) || kind == Kind::Power || kind == Kind::Range ||
                              kind == Kind::Generator || kind == Kind::Conditional;
        if ((is_infix && values_.size() == from.values + 1) || (is_prefix && operators_.size() == from.operators)) {
            return;
        }
        Expression node{kind, span, 0, {}, take_from(values_, from.values), take_from(operators_, from.operators)};
        if (kind == Kind::Name) {
            node.word = word(span);
        } else if (kind == Kind::Number) {
            if (std::from_chars(&text_[span.begin], &text_[span.end], node.number).ec != std::errc()) {
                source_.fail(span, "this number is outside the range of double precision");
            }
        } else if (kind == Kind::Call || kind == Kind::Keyword || kind == Kind::For) {
            node.word = node.operands[0].word;
            node.operands.erase(node.operands.begin());
        } else if (kind == Kind::Negate && node.operators[0].text == "+") {
            node = Expression(std::move(node.operands[0]));
        }
        values_.push_back(std::move(node));
    }

    /// The sizes follow a declaration's name, or the second name in `y : class[K]`.
    void take_sizes(Mark from) {
        std::vector<Expression> sizes = take_from(values_, from.values);
        if (values_.size() == 1) {
            item_.sizes = std::move(sizes);
        } else if (sizes.size() == 1) {
            item_.classes = std::move(sizes[0]);
        } else {
            source_.fail(sizes[1].span, "expected one size, as in class[K]");
        }
    }

    void end_declaration(bool comes_first, bool has_name) {
        if (has_name) {
            item_.name = take_value().word;
        }
        items_.insert(comes_first ? items_.begin() : items_.end(), std::exchange(item_, {}));
    }

    void end_statement(Span span) {
        const auto* first = std::ranges::find_if(statement_words, [&](std::string_view word) {
            return std::string_view(text_).substr(span.begin).starts_with(word);
        });
        statements.push_back({static_cast<Statement::Kind>(first - statement_words.begin()),
                              {span.begin, span.begin + first->size()},
                              std::exchange(items_, {})});
    }

    const Source& source_;
    std::string text_;
    std::vector<Expression> values_;
    std::vector<Word> operators_;
    Declaration item_;
    std::vector<Declaration> items_;
    std::size_t depth_ = 0;
};

/// No rule that makes a node fails after a part of it has, so nothing needs to be undone. Lookahead
/// runs with actions off.
template <typename Rule> struct Control : pegtl::normal<Rule> {
    template <pegtl::apply_mode A, pegtl::rewind_mode M, template <typename...> class Action,
              template <typename...> class Next, typename Input>
    static bool match(Input& in, Builder& builder) { // NOLINT(misc-no-recursion): bounded by `max_nesting`
        if constexpr (A == pegtl::apply_mode::nothing || !is_observed<Rule>) {
            return pegtl::normal<Rule>::template match<A, M, Action, Next>(in, builder);
        } else {
            constexpr std::size_t levels = is_any<Rule, rules::unary, rules::negation, rules::otherwise> ? 1 : 0;
            const std::size_t begin = builder.offset_of(in.current());
            const Builder::Mark mark = builder.mark();
            builder.deepen(begin, levels);
            const bool matched = pegtl::normal<Rule>::template match<A, M, Action, Next>(in, builder);
            builder.surface(levels);
            if (matched) {
                builder.matched<Rule>({begin, builder.offset_of(in.current())}, mark);
            }
            return matched;
        }
    }

    template <typename Input> [[noreturn]] static void raise(const Input& in, Builder& builder) {
        builder.fail(builder.offset_of(in.current()), rules::expectation<Rule>);
    }
};

template <typename Grammar> Builder parse(const Source& source) {
    if (source.text.size() > max_model_bytes) {
        source.fail_at_limit({}, fmt::format("the model is larger than {} MiB, the limit", max_model_bytes >> 20U),
                             "give tables of numbers with --data");
    }
    Builder builder(source);
    pegtl::memory_input<pegtl::tracking_mode::lazy> input(builder.text(), source.name);
    pegtl::parse<Grammar, pegtl::nothing, Control>(input, builder);
    return builder;
}

} // namespace

Syntax parse_model(const Source& source) {
    return parse<rules::model>(source).statements;
}

Expression parse_expression(const Source& source) {
    return parse<rules::lone_expression>(source).take_value();
}

std::size_t count_grammar_faults() {
    return pegtl::analyze<rules::model>();
}

} // namespace dcmc::grammar
