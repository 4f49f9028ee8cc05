// Products, assemblies and factors on stored columns, against the same things done entry by entry.

#include "runtime/composite/composite.hpp"
#include "runtime/composite/kernel_factor.hpp"
#include "runtime/design/bordered_factor.hpp"
#include "runtime/design/column_products.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "tests/runtime/design/mixed_data.hpp"

namespace dcmc::tests {
namespace {

namespace linear = runtime::linear;

linear::Composite composite_at_random(const runtime::Program& program, Random& random) {
    linear::Composite composite(program, linear::SeparablePenalties(program, false), linear::Kinks::Smoothed, 1);
    composite.move_to(0.1 * normal_vector(random, composite.size()));
    composite.differentiate(0);
    return composite;
}

linear::Layout whole_layout(const linear::Composite& composite, Index dense) {
    linear::Layout layout = composite.empty_layout();
    for (int j = 0; j < composite.size(); ++j) {
        layout.add(j);
    }
    layout.dense = dense;
    return layout;
}

} // namespace

TEST_CASE("products with centred columns are the sums that define them, at every remainder of a tile") {
    Random random(1);
    for (const auto& [rows, count, forms] : {std::array{1, 1, 1}, {7, 5, 2}, {37, 9, 7}, {530, 75, 3}}) {
        const Matrix x = Matrix::NullaryExpr(rows, count, [&] { return 5 + random.normal(); });
        const Matrix factors = Matrix::NullaryExpr(count, forms, [&] { return random.normal(); });
        const Matrix adjoints = Matrix::NullaryExpr(rows, forms, [&] { return random.normal(); });
        const Vector weights = Vector::NullaryExpr(rows, [&] { return random.below(9) == 0 ? 0 : random.normal(); });
        std::vector<linear::CentredColumn> columns;
        Matrix centred = x;
        for (int c = 0; c < count; ++c) {
            columns.push_back({x.col(c).data(), c < 4 ? 5.0 : 0.0});
            centred.col(c).array() -= columns.back().centre;
        }
        Matrix values = Matrix::Zero(rows, forms);
        linear::add_combinations(columns, factors, values, 1);
        CHECK(values.isApprox(centred.lazyProduct(factors)));
        Matrix net;
        Matrix gross;
        for (Matrix* wanted : {static_cast<Matrix*>(nullptr), &gross}) {
            linear::transposed_products(columns, adjoints, net, wanted, 1);
            CHECK(net.isApprox(centred.transpose().lazyProduct(adjoints)));
        }
        CHECK(gross.isApprox(centred.cwiseAbs().transpose().lazyProduct(adjoints.cwiseAbs())));
        Vector dots;
        const Vector echo = linear::echoed_products(columns, weights, factors.col(0), factors.rightCols(1), dots, 1);
        CHECK(dots.isApprox(centred.transpose().lazyProduct(weights)));
        CHECK(echo.isApprox(centred.lazyProduct(Vector(factors.col(0) + factors.col(forms - 1).cwiseProduct(dots)))));
        const int first = count / 2;
        const Matrix gram = linear::weighted_gram(columns, first, weights, 1);
        double error = 0;
        for (int b = first; b < count; ++b) {
            for (int a = 0; a <= b; ++a) {
                error = std::max(
                    error, std::abs(gram(a, b - first) - weights.dot(centred.col(a).cwiseProduct(centred.col(b)))));
            }
        }
        CHECK(error < 1e-9);
    }
}

TEST_CASE("slopes and Hessian products agree with differences, and every factor inverts that Hessian") {
    Random random(2);
    const MixedData data(random, 500, 3, 40, false);
    const Table table = data.table(data.signal);
    for (const std::string& text : {
             linear_model("loss = softplus(y - psi)\nregularizer = sum_squares(diff(w))"),
             std::string("features x[d] : standardized\nresponse y\nparam w[d]\nloss = softplus(y - w @ x)"),
             std::string("features x[d]\nresponse y\nparam w[d], v[d], b, c\n"
                         "loss = logsumexp([w @ x + b, v @ x + c, y]) + square(w @ x + b - y)"),
         }) {
        INFO(text);
        const runtime::Program program = program_of(text, table);
        REQUIRE(linear::has_sparse_columns(program));
        linear::Composite composite = composite_at_random(program, random);
        const Vector direction = normal_vector(random, composite.size());
        const Vector product = composite.multiply(direction, whole_layout(composite, 0));
        const Vector slopes = composite.net;

        for (const Index dense : {composite.size(), Index{4}}) {
            const linear::Layout layout = whole_layout(composite, dense);
            linear::Assembly assembly(layout);
            composite.assemble(assembly);
            linear::BorderedFactor factor;
            factor.analyse(assembly, runtime::infinity);
            REQUIRE(factor.factorise(assembly));
            Vector solved = product;
            factor.solve(solved);
            if (dense == composite.size() || !composite.terms[0]->map->has_shifts()) {
                CHECK(solved.isApprox(direction, 1e-8));
            }
        }

        constexpr double length = 1e-6;
        const linear::Stride stride{composite.theta + direction, direction};
        composite.aim(stride);
        CHECK(composite.try_step(stride, length).value / length == near(slopes.dot(direction), 1e-4));
        composite.take_step(stride, length);
        composite.differentiate(0);
        CHECK(((composite.net - slopes) / length).isApprox(product, 1e-4));
    }
}

TEST_CASE("the factor in the space of the rows inverts a wide Hessian") {
    Random random(3);
    const MixedData data(random, 60, 50, 300, false);
    const runtime::Program program = program_of(linear_model("loss = softplus(y - psi)"), data.table(data.signal));
    linear::Composite composite = composite_at_random(program, random);
    const linear::Layout layout = whole_layout(composite, 0);
    Vector added = Vector::Constant(composite.size(), 0.1);
    added[composite.intercepts.at(0)] = 0;
    linear::KernelFactor factor;
    REQUIRE(factor.factorise(composite, layout, added));
    const Vector direction = normal_vector(random, composite.size());
    const Vector product = composite.multiply(direction, layout) + added.cwiseProduct(direction);
    CHECK(factor.solve(composite, product).isApprox(direction, 1e-5));
}

} // namespace dcmc::tests
