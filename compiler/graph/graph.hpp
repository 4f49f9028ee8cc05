// The expression graph of one row of data. A node is an array, computed from earlier nodes. Names, functions and syntax
// are gone by now, so two ways to write one expression give one node, and nothing later can tell them apart.

#pragma once

#include "compiler/graph/hashing.hpp"
#include "grammar/source.hpp"
#include "runtime/circuit/circuit.hpp"

namespace dcmc::compiler {

using grammar::Span;
using runtime::Index;
using runtime::none;

/// A scalar, a vector of `rows` entries, a matrix, or an array of three axes. The last axis runs fastest.
struct Shape {
    int rank = 0;
    Index rows = 1;
    Index columns = 1;
    Index depth = 1;

    static constexpr int most_axes = 3;

    static Shape vector(Index size) { return {1, size, 1}; }
    static Shape matrix(Index rows, Index columns) { return {2, rows, columns}; }
    static Shape of(std::vector<Index> sizes);

    /// One for each axis.
    [[nodiscard]] std::vector<Index> sizes() const;
    [[nodiscard]] Index size() const { return rows * columns * depth; }
    bool operator==(const Shape&) const = default;
};

struct Primitive;

/// A fault in a model, for the caller to report against its source.
struct Fault {
    enum class Kind {
        /// The model breaks a rule of the language.
        Invalid,
        /// The model exceeds a limit on its size or depth.
        Limit,
    };

    Span span;
    std::string cause;
    std::string remedy;
    Kind kind = Kind::Invalid;

    static Fault at_limit(Span span, std::string cause, std::string remedy = {}) {
        return {span, std::move(cause), std::move(remedy), Kind::Limit};
    }

    /// Throws the `Error` of this kind, with its place in the source.
    [[noreturn]] void report(const grammar::Source& source) const {
        if (kind == Kind::Limit) {
            source.fail_at_limit(span, cause, remedy);
        }
        source.fail(span, cause, remedy);
    }
};

/// One array-valued operation on one row of data.
struct Node {
    enum class Kind {
        /// `numbers` are its entries.
        Constant,
        /// Consecutive columns of the data, or entries of the parameter vector, from `offset`.
        Input,
        Parameter,
        /// The sum of `numbers[k]` times operand k.
        Add,
        /// A matrix product, which sums over `offset` entries.
        MatMul,
        /// `primitive` on each entry of its operands, or on all entries of its one operand.
        Map,
        Reduce,
        /// The entries of its operand at the places `numbers`.
        Gather,
        /// The same, with its second operand added to each place. That is a whole number in each row.
        Lookup,
        /// Its second operand in the rows where its first is 1, and its third where that is 0.
        Choice,
        /// The entries of its operands, in order.
        Stack,
        /// The average over the rows.
        Mean,
    };

    Kind kind = Kind::Constant;
    Shape shape;
    std::vector<int> operands;
    std::vector<double> numbers;
    const Primitive* primitive = nullptr;
    Index offset = 0;

    /// Where it first appears.
    Span span;
    bool uses_parameters = false;
    /// Outside any mean.
    bool uses_rows = false;
    bool uses_response = false;
    bool uses_mean = false;
    /// Whether it reads a variable that is declared as a class.
    bool uses_classes = false;
    /// Whether it may have a value in some rows only, as log(y) may. In a branch it is built for that branch's rows.
    bool is_partial = false;
};

/// The most entries that the arrays of a graph may have: a penalty of a dozen steps on `max_parameters` coefficients.
/// Most nodes store nothing for an entry, but a slice stores its place.
inline constexpr Index max_entries = 64'000'000;
/// The most entries that may be lowered, or folded into constants, one at a time. Each takes a gate.
inline constexpr Index max_single_entries = 4'000'000;
/// The most products in a graph's `@`s. Each takes an entry of a form, or a summand.
inline constexpr Index max_products = 20'000'000;

class Graph;

/// The entries of a node whose operands are all constants. The back end supplies it, so that a constant has the value
/// that the solver would compute.
using ConstantFolder = std::vector<double> (*)(const Graph& graph, const Node& node);

/// Nodes in an order of evaluation. Equal nodes are one, and constants are folded.
class Graph {
public:
    /// Nothing can be added to a graph without a folder.
    explicit Graph(ConstantFolder folder = nullptr) : folder_(folder) {}

    /// The operands' shapes must suit the node.
    int add(Node node);

    const Node& operator[](int id) const { return nodes_[id]; }
    [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }

    /// For each node, whether one of the roots depends on it. Roots may be `none`.
    [[nodiscard]] std::vector<bool> reachable_from(std::span<const int> roots) const;

private:
    void fold(Node& node) const;

    ConstantFolder folder_;
    std::vector<Node> nodes_;
    HashIndex by_hash_;
    Index entries_ = 0;
    Index constant_entries_ = 0;
    Index products_ = 0;
};

} // namespace dcmc::compiler
