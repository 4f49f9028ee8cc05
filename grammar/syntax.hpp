// The syntax tree of a model, and the parser that makes it. Each node keeps its span in the source. No name is resolved
// yet.

#pragma once

#include "grammar/source.hpp"

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::grammar {

/// A name, an operator or a quoted string, without its quotes.
struct Word {
    std::string text;
    Span span;
};

struct Expression {
    enum class Kind {
        Number,
        Name,
        /// [a, b]
        List,
        /// Chains: operands with `operators` between them.
        Sum,
        Product,
        Comparison,
        And,
        Or,
        Negate,
        Not,
        /// base, exponent
        Power,
        /// The array, then one operand for each axis.
        Index,
        /// first..last
        Range,
        /// The `:` of A[:, j].
        WholeAxis,
        /// The value if the condition holds, the condition, and the value if not.
        Conditional,
        /// `word` applied to the operands.
        Call,
        /// word = operand, in a call.
        Keyword,
        /// The element, then its `For` and `If` clauses.
        Generator,
        /// for word in operand
        For,
        If,
    };

    Kind kind = Kind::Number;
    Span span;
    double number = 0;
    Word word;
    std::vector<Expression> operands;
    std::vector<Word> operators;
};

/// One name that a statement introduces.
struct Declaration {
    Word name;
    std::vector<Expression> sizes;
    /// A value, a start, a default, the body of a function, or a constraint.
    std::optional<Expression> value;
    std::vector<Word> columns;
    /// The word after a colon, and the size after `class`.
    std::optional<Word> encoding;
    std::optional<Expression> classes;
    /// What follows `: trimmed`.
    std::optional<Expression> trimmed_share;
};

struct Statement {
    enum class Kind {
        Const,
        Features,
        Response,
        Data,
        Weights,
        Param,
        Let,
        Def,
        Psi,
        Loss,
        Regularizer,
        SubjectTo,
        Output
    };

    Kind kind = Kind::Const;
    /// That of its first word.
    Span span;
    /// For `def`: the function, then its parameters.
    std::vector<Declaration> items;
};

/// The first word of each kind of statement, in the order of `Statement::Kind`.
inline constexpr auto statement_words =
    std::to_array<std::string_view>({"const", "features", "response", "data", "weights", "param", "let", "def", "psi",
                                     "loss", "regularizer", "subject", "output"});

using Syntax = std::vector<Statement>;

/// These throw an `Error` at the first fault.
Syntax parse_model(const Source& source);
Expression parse_expression(const Source& source);

/// The faults that PEGTL's analysis finds in the grammar: cycles that consume nothing.
std::size_t count_grammar_faults();

/// The tree takes many times the memory of the text. Long tables of numbers belong in the data.
inline constexpr std::size_t max_model_bytes = std::size_t{2} << 20U;
/// The parser recurses through a dozen rules for each level, and must not overflow the stack of a thread.
inline constexpr std::size_t max_nesting = 100;

} // namespace dcmc::grammar
