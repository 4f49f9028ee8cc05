#include "tests/runtime/programs.hpp"

#include "compiler/api/prepare.hpp"
#include "compiler/lowering/lowering.hpp"

namespace dcmc::tests {
namespace {

/// Replaces each t[1] and t[2] of a random expression.
std::string with_leaves(std::string expression, const std::function<std::string()>& leaf) {
    for (std::size_t place = expression.find("t["); place != std::string::npos; place = expression.find("t[", place)) {
        const std::string text = leaf();
        expression.replace(place, std::string_view("t[1]").size(), text);
        place += text.size();
    }
    return expression;
}

} // namespace

runtime::Program program_of(const std::string& model, const Table& table) {
    const Model::Parsed parsed("model", model);
    Fit fit;
    const api::Instance instance = api::prepare(parsed, table.columns.empty() ? nullptr : &table, {}, fit);
    return compiler::lower(instance.model, instance.data);
}

Vector normal_vector(Random& random, Index size) {
    return Vector::NullaryExpr(size, [&] { return random.normal(); });
}

Table random_table(Random& random, const RandomShape& shape) {
    Table table;
    for (Index c = 0; c < shape.features; ++c) {
        const double unit = std::pow(10, c % 3 - 1);
        table.add_matrix(fmt::format("x{}", c), Vector(unit * (normal_vector(random, shape.rows).array() + 1)));
    }
    return table.add_matrix("u", normal_vector(random, shape.rows))
        .add_matrix("v", Vector(normal_vector(random, shape.rows).cwiseAbs()));
}

std::string random_declarations(const RandomShape& shape) {
    return fmt::format("data u, v\nfeatures x[d]\nparam A[{0}, d], a[{0}]\nlet t = A @ x + a\n", shape.pieces);
}

std::string random_row_expression(Random& random, const RandomShape& shape, int depth) {
    return with_leaves(random_expression(random, depth, true, {"u", "v", "1", "1"}),
                       [&] { return fmt::format("t[{}]", 1 + random.below(shape.pieces)); });
}

std::string random_model(Random& random, const RandomShape& shape, bool constrained) {
    // The first summand gives every graph some curvature, over all of its pieces.
    constexpr std::array spines{"square(u - max(t))", "logsumexp(t)", "norm2(t - u)", "huber(u - sum(relu(t)), 1)"};
    std::string model = random_declarations(shape) + "loss = " + spines[random.below(std::ssize(spines))];
    model += " + " + random_row_expression(random, shape, 1 + static_cast<int>(random.below(3)));
    if (random.below(4) > 0) {
        const auto entry = [&] { return fmt::format("A[{}, j]", 1 + random.below(shape.pieces)); };
        model +=
            "\nregularizer = sum(" + with_leaves(random_expression(random, 2, true), entry) + " for j in 1..d) / d";
    }
    for (const char* constraint : {"norm2(A[1]) <= 0.1", "A[2] >= 0", "sum(a) == 1", "abs(t[1]) <= 1 + v",
                                   "mean(square(t[2] - u)) <= 0.1", "mean(u * t[1]) == 0"}) {
        model += constrained && random.below(2) == 0 ? fmt::format("\nsubject to {}", constraint) : "";
    }
    return model;
}

} // namespace dcmc::tests
