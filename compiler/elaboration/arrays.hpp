// The language's operations on arrays, and its rules for their shapes. Only a scalar broadcasts, and indices count from
// 1. Indexing is in indexing.cpp, and the rest in arrays.cpp.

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

    /// A choice along one axis: the entries first..last counted from 1, or the one that a node picks in each row.
    struct Selection {
        Index first = 0;
        Index last = 0;
        bool keeps_axis = false;
        int by_data = none;
    };

    int constant(double value) { return constant({}, {value}); }
    int constant(Shape shape, std::vector<double> values);
    int add(std::vector<int> operands, std::vector<double> signs);
    int map(std::string_view primitive, std::vector<int> operands);
    /// Operands after the first are scalars.
    int reduce(std::string_view primitive, std::vector<int> operands);
    /// The condition is 1 or 0 in each row.
    int choice(int condition, int taken, int otherwise);
    int matmul(int left, int right);
    int stack(std::vector<int> operands);
    int concat(std::vector<int> parts);
    /// One selection for each of the first axes.
    int select(int array, const std::vector<Selection>& selections);
    int transpose(int matrix);
    int diff(int array, Index order);
    int cumsum(int array);
    /// The score of the true class, less the largest of the others.
    int margin(int scores, int label);
    int mean(int operand);

    /// Declares that a node is a variable with this many classes.
    void set_classes(int label, Index count) { classes_[label] = count; }
    [[nodiscard]] bool is_label(int node) const { return classes_.contains(node); }
    [[nodiscard]] Index classes_of(int label) const { return classes_.at(label); }

    const Node& operator[](int node) const { return model_->graph[node]; }
    [[nodiscard]] std::string describe(int node) const { return model_->describe((*this)[node].shape); }
    [[noreturn]] void fail(std::string cause, std::string remedy = {}) const;

private:
    int append(Node node);
    Shape common_shape(const std::vector<int>& operands) const;
    void check(const Selection& selection, Index size) const;

    /// The entries of an array at places that an offset moves in each row.
    struct Lookup {
        Shape shape;
        std::vector<double> places;
        int offset = none;
        /// For each array that has been looked up.
        std::map<int, int> results;
    };

    int look_up(int array, Lookup& lookup, int depth);
    int look_up_in_product(const Node& product, const Lookup& lookup, int depth);

    /// The vector [1, 2, ..., count].
    int counting(Index count);

    Model* model_;
    Effort* effort_;
    std::map<int, Index> classes_;
};

} // namespace dcmc::compiler
