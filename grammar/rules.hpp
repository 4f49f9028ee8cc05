// The grammar. It reads text from `join_lines`, where comments are gone and a line end inside
// brackets is a space. Every rule consumes the blanks after it, and an operator or a comma the line
// ends too.

#pragma once

#include "grammar/syntax_errors.hpp"

#include <tao/pegtl.hpp>

namespace dcmc::grammar::rules {

using namespace tao::pegtl; // NOLINT(google-build-using-namespace)

// clang-format off
struct blanks : star<blank> {};
struct gap : star<space> {};
template <typename Rule> struct token : seq<Rule, blanks> {};
template <typename Rule> struct joiner : seq<Rule, gap> {};
/// Like `must`, but the error stands where the rule began. Each use needs an `expectation`.
template <typename Rule> struct expect : sor<Rule, tao::pegtl::raise<Rule>> {};

/// Greek and accented letters count.
struct letter : sor<identifier_first, utf8::ranges<0xC0, 0xD6, 0xD8, 0xF6, 0xF8, 0x24F, 0x391, 0x3C9>> {};
struct name_part : sor<letter, digit> {};
template <typename Letters> struct whole : seq<Letters, not_at<name_part>> {};
#define DCMC_WORD(text) whole<TAO_PEGTL_STRING(text)>

struct reserved : sor<DCMC_WORD("for"), DCMC_WORD("in"), DCMC_WORD("if"), DCMC_WORD("and"), DCMC_WORD("or"),
                      DCMC_WORD("not")> {};
struct name : seq<not_at<reserved>, letter, star<name_part>> {};
struct fraction : seq<one<'.'>, not_at<one<'.'>>, star<digit>> {};
struct number : seq<sor<seq<plus<digit>, opt<fraction>>, seq<one<'.'>, plus<digit>>>,
                    opt<one<'e', 'E'>, opt<one<'+', '-'>>, plus<digit>>> {};
/// A doubled quote stands for one.
template <char Quote> struct quoted_by : seq<one<Quote>, star<sor<two<Quote>, not_one<Quote, '\n'>>>, one<Quote>> {};
struct quoted : sor<quoted_by<'"'>, quoted_by<'\''>> {};

struct comma : joiner<one<','>> {};
struct equals : joiner<seq<one<'='>, not_at<one<'='>>>> {};
struct open_round : token<one<'('>> {};
struct open_square : token<one<'['>> {};
struct close_round : token<one<')'>> {};
struct close_square : token<one<']'>> {};
struct a_name : token<name> {};

/// Items with commas between them, and perhaps one before the closing bracket.
template <typename Item> struct items : seq<expect<Item>, star<comma, not_at<one<')', ']'>>, expect<Item>>, opt<comma>> {};
template <typename Operand, typename Operator> struct chain : seq<Operand, star<joiner<Operator>, expect<Operand>>> {};

struct disjunction;
struct expression;
struct sum;
struct unary;

struct dots : joiner<two<'.'>> {};
struct slice : seq<sum, opt<dots, expect<sum>>> {};
struct whole_axis : seq<at<token<one<':'>>, one<',', ']'>>, token<one<':'>>> {};
struct subscript_item : sor<whole_axis, slice> {};
struct in_word : token<DCMC_WORD("in")> {};
struct span_of_loop : seq<sum, expect<dots>, expect<sum>> {};
struct for_clause : seq<token<DCMC_WORD("for")>, expect<a_name>, expect<in_word>, expect<span_of_loop>> {};
struct if_clause : seq<token<DCMC_WORD("if")>, expect<disjunction>> {};
struct element : seq<expression, opt<for_clause, star<sor<for_clause, if_clause>>>> {};
struct keyword_argument : seq<at<a_name, equals>, a_name, equals, expect<expression>> {};
struct argument : sor<keyword_argument, element> {};
struct call : seq<at<a_name, one<'('>>, a_name, open_round, sor<close_round, seq<items<argument>, expect<close_round>>>> {};
struct vector : seq<open_square, items<element>, expect<close_square>> {};
struct group : seq<open_round, expect<expression>, expect<close_round>> {};
struct subscript : seq<open_square, items<subscript_item>, expect<close_square>> {};
/// A matrix takes two subscripts, and slices a few more. The limit keeps the tree shallow, as `max_nesting` does.
inline constexpr unsigned max_subscripts = 8;
struct indexed : seq<sor<token<number>, call, a_name, vector, group>, rep_opt<max_subscripts, subscript>> {};
struct power : seq<indexed, opt<joiner<one<'^'>>, expect<unary>>> {};
struct sign : one<'+', '-'> {};
struct unary : sor<seq<joiner<sign>, expect<unary>>, power> {};
struct times : one<'*', '/', '@'> {};
struct product : chain<unary, times> {};
struct sum : chain<product, sign> {};
struct relation : sor<string<'<', '='>, string<'>', '='>, two<'='>, string<'!', '='>, one<'<', '>'>> {};
struct comparison : chain<sum, relation> {};
struct not_word : DCMC_WORD("not") {};
struct negation : sor<seq<joiner<not_word>, expect<negation>>, comparison> {};
struct and_word : DCMC_WORD("and") {};
struct or_word : DCMC_WORD("or") {};
struct conjunction : chain<negation, and_word> {};
struct disjunction : chain<conjunction, or_word> {};
/// `else` is no reserved word: where it stands here, no name could.
struct else_word : joiner<DCMC_WORD("else")> {};
struct otherwise : seq<expression> {};
struct expression : seq<disjunction, opt<joiner<DCMC_WORD("if")>, expect<disjunction>, expect<else_word>, expect<otherwise>>> {};

struct value : seq<expect<expression>> {};
struct sizes : seq<open_square, items<sum>, expect<close_square>> {};
struct a_column : token<quoted> {};
struct columns : seq<equals, expect<a_column>, star<comma, a_column>> {};
struct encoding : seq<joiner<one<':'>>, expect<a_name>, opt<sizes>> {};
struct definition : seq<a_name, expect<equals>, value> {};
struct variable : seq<a_name, opt<sizes>, opt<columns>, opt<encoding>> {};
struct parameter : seq<a_name, opt<sizes>, opt<token<DCMC_WORD("start")>, value>> {};
struct formal : seq<a_name, opt<equals, value>> {};
struct constraint : seq<value> {};
template <typename Item> struct several : seq<expect<Item>, star<comma, expect<Item>>> {};

struct to_word : token<DCMC_WORD("to")> {};
struct function : seq<a_name, expect<open_round>, sor<close_round, seq<items<formal>, expect<close_round>>>,
                      expect<equals>, value> {};
struct trimmed_word : token<DCMC_WORD("trimmed")> {};
struct share : seq<expression> {};
struct objective_part : seq<at<sor<DCMC_WORD("psi"), DCMC_WORD("loss"), DCMC_WORD("regularizer")>>, a_name, expect<equals>, value,
                            opt<joiner<one<':'>>, expect<trimmed_word>, expect<share>>> {};
struct statement : sor<seq<token<sor<DCMC_WORD("const"), DCMC_WORD("let"), DCMC_WORD("output")>>, several<definition>>,
                       seq<token<sor<DCMC_WORD("features"), DCMC_WORD("response"), DCMC_WORD("data"),
                                     DCMC_WORD("weights")>>, several<variable>>,
                       seq<token<DCMC_WORD("param")>, several<parameter>>,
                       seq<token<DCMC_WORD("def")>, expect<function>>,
                       seq<token<DCMC_WORD("subject")>, expect<to_word>, several<constraint>>,
                       objective_part> {};
struct line_end : sor<one<'\n'>, eof> {};
struct model : seq<gap, until<eof, expect<statement>, expect<line_end>, gap>> {};
struct lone_expression : seq<gap, expect<expression>, gap, expect<line_end>> {};
#undef DCMC_WORD

using Expected = Expectation::Kind;

/// What the error says was expected, where a rule had to match.
template <typename Rule> inline constexpr Expectation expectation{"a value"};
template <> inline constexpr Expectation expectation<a_name>{"a name", Expected::Name};
template <> inline constexpr Expectation expectation<definition>{"a name", Expected::Name};
template <> inline constexpr Expectation expectation<variable>{"a name", Expected::Name};
template <> inline constexpr Expectation expectation<parameter>{"a name", Expected::Name};
template <> inline constexpr Expectation expectation<formal>{"a name", Expected::Name};
template <> inline constexpr Expectation expectation<function>{"the function's name"};
template <> inline constexpr Expectation expectation<a_column>{"a column's name in quotes"};
template <> inline constexpr Expectation expectation<equals>{"'='"};
template <> inline constexpr Expectation expectation<open_round>{"'('"};
template <> inline constexpr Expectation expectation<close_round>{"')'", Expected::EndOfValue};
template <> inline constexpr Expectation expectation<close_square>{"']'", Expected::EndOfValue};
template <> inline constexpr Expectation expectation<dots>{"'..', as in 1..K"};
template <> inline constexpr Expectation expectation<span_of_loop>{"a range such as 1..K"};
template <> inline constexpr Expectation expectation<else_word>{"'else' and the value for the other rows"};
template <> inline constexpr Expectation expectation<trimmed_word>{"'trimmed'"};
template <> inline constexpr Expectation expectation<share>{"the share to leave out, such as 0.25"};
template <> inline constexpr Expectation expectation<in_word>{"'in'"};
template <> inline constexpr Expectation expectation<to_word>{"'to'"};
template <> inline constexpr Expectation expectation<statement>{"a statement", Expected::Statement};
template <> inline constexpr Expectation expectation<line_end>{"an operator or the end of the line",
                                                               Expected::EndOfValue};
// clang-format on

} // namespace dcmc::grammar::rules
