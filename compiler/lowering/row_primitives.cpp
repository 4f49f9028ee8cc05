#include "compiler/lowering/row_primitives.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

void require_data(const CircuitBuilder& builder, int gate) {
    if (builder[gate].varies()) {
        builder.fail("this cannot depend on parameters");
    }
}

runtime::Column data_values(CircuitBuilder& builder, int gate) {
    require_data(builder, gate);
    return builder.values_of(gate);
}

} // namespace

int in_each_row(CircuitBuilder& builder, int a, int b, double (*f)(double, double)) {
    if (builder.value_of(a) && builder.value_of(b)) {
        return builder.constant(f(builder[a].constant, builder[b].constant));
    }
    require_data(builder, b);
    std::vector<double> values = *data_values(builder, a);
    std::ranges::transform(values, *data_values(builder, b), values.begin(), f);
    return builder.known_from(std::move(values));
}

int is_less(CircuitBuilder& builder, const std::vector<int>& sides) {
    return in_each_row(builder, sides[0], sides[1], [](double a, double b) { return a < b ? 1.0 : 0.0; });
}

int is_equal(CircuitBuilder& builder, const std::vector<int>& sides) {
    return in_each_row(builder, sides[0], sides[1], [](double a, double b) { return a == b ? 1.0 : 0.0; });
}

int place_of_index(CircuitBuilder& builder, const std::vector<int>& index_and_size) {
    std::vector<double> places = *data_values(builder, index_and_size[0]);
    const double size = builder[index_and_size[1]].constant;
    const std::vector<bool> is_inside = builder.rows_of_branch();
    for (Index row = 0; row < std::ssize(places); ++row) {
        const double index = places[row];
        if (is_inside[row] && !(index >= 1 && index <= size && index == std::floor(index))) {
            builder.fail(
                builder.data().is_stand_in
                    ? "this index is not a whole number from 1 to the size of its axis, for the first or the last level"
                    : fmt::format("this index is {} at {}, and must be a whole number from 1 to {}", index,
                                  builder.data().place_of(row), size),
                "size the axis by the levels, as with 'class[G]' and 'param a[G]', or treat such rows apart with 'if'");
        }
        places[row] = is_inside[row] ? index - 1 : std::nan("");
    }
    return builder.known_from(std::move(places));
}

int require_values(CircuitBuilder& builder, const std::vector<int>& count) {
    const runtime::Column counts = data_values(builder, count[0]);
    const std::vector<bool> is_inside = builder.rows_of_branch();
    for (Index row = 0; row < std::ssize(*counts) && !builder.data().is_stand_in; ++row) {
        if (is_inside[row] && (*counts)[row] == 0) {
            builder.fail(fmt::format("this generator gives no values at {}", builder.data().place_of(row)),
                         "treat such rows apart with 'a if condition else b'");
        }
    }
    return builder.constant(1);
}

} // namespace dcmc::compiler
