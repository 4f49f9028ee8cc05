// The language's operations on scalars, vectors and matrices, and its rules for their shapes. Only a scalar broadcasts,
// and indices count from 1. Indexing by a class response is written with abs and relu, so the graph needs no node for
// it.

#pragma once

#include "compiler/elaboration/effort.hpp"
#include "compiler/graph/model.hpp"
#include "grammar/syntax.hpp"

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::compiler {

/// Operations on the nodes of a model's graph, with their shapes checked.
class Arrays {
public:
    Arrays(Model& model, Effort& effort) : model_(&model), effort_(&effort) {}

    /// New nodes and faults are put here.
    Span span;

    /// A choice along one axis: the entries first..last counted from 1, or the one that a class picks.
    struct Selection {
        Index first = 0;
        Index last = 0;
        bool keeps_axis = false;
        int label = none;
    };

    int constant(double value) { return constant({}, {value}); }
    int constant(Shape shape, std::vector<double> values);
    int add(std::vector<int> operands, std::vector<double> signs);
    int map(std::string_view primitive, std::vector<int> operands);
    int reduce(std::string_view primitive, int operand);
    int matmul(int left, int right);
    int stack(std::vector<int> operands);
    int select(int array, int axis, const Selection& selection);
    int transpose(int matrix);
    int diff(int array);
    /// The score of the true class, less the largest of the others.
    int margin(int scores, int label);
    int mean(int operand);

    /// Declares that a node is a response with this many classes.
    void set_classes(int label, Index count) { classes_[label] = count; }
    [[nodiscard]] bool is_label(int node) const { return classes_.contains(node); }

    const Node& operator[](int node) const { return model_->graph[node]; }
    [[nodiscard]] std::string describe(int node) const { return model_->describe((*this)[node].shape); }
    [[noreturn]] void fail(std::string cause, std::string remedy = {}) const;

private:
    int append(Node node);
    Shape common_shape(const std::vector<int>& operands) const;
    /// An array of this shape, whose entries are those of `array` at the given places.
    int gather(int array, Shape shape, const std::function<Index(Index row, Index column)>& place);
    void require_classes(int label, Index size) const;
    /// The vector [1, 2, ..., count].
    int counting(Index count);

    Model* model_;
    Effort* effort_;
    std::map<int, Index> classes_;
};

} // namespace dcmc::compiler
