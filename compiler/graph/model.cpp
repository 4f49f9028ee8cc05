#include "compiler/graph/model.hpp"

#include <cstdlib>
#include <fmt/core.h>

namespace dcmc::compiler {

std::string Model::describe_size(Index size) const {
    for (const auto& [stand_in, name] : symbolic_sizes) {
        if (std::abs(size - stand_in) <= 1) {
            return size == stand_in ? name : fmt::format("{} {} 1", name, size > stand_in ? '+' : '-');
        }
    }
    return std::to_string(size);
}

std::string Model::describe(const Shape& shape) const {
    if (shape.rank < 2) {
        return shape.rank == 0 ? "a scalar" : "a vector of " + describe_size(shape.rows);
    }
    if (shape.rank > 2) {
        return fmt::format("a {} x {} x {} array", describe_size(shape.rows), describe_size(shape.columns),
                           describe_size(shape.depth));
    }
    return fmt::format("a {} x {} matrix", describe_size(shape.rows), describe_size(shape.columns));
}

std::string Model::label_of(Span span) const {
    return fmt::format("{} (line {})", source.excerpt(span), source.line_of(span));
}

} // namespace dcmc::compiler
