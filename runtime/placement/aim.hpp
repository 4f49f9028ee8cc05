// Gives a gate a value in one row by changing an offset beneath it. The wish passes down the circuit: a sum hands it to
// one summand, a function of one argument is inverted, a maximum raises all of its pieces, and a form's intercept takes
// it. So y - exp(a + b x) is made 0 by a = log(y) - b x.

#pragma once

#include "runtime/placement/row_values.hpp"

#include <functional>

namespace dcmc::runtime {

struct Aim {
    std::function<bool(int parameter)> is_free;
    /// Sets a parameter to the wished value, or to what its bounds make of that.
    std::function<void(int parameter, double wish)> assign;
    /// Whether a wish may also pass through a product of parameters, and through the rising half of a function such as
    /// the square. That suits a gate that reads no data.
    bool passes_products = false;

    /// False if no free parameter can move the gate there.
    bool operator()(RowValues& values, int gate, double target) const;
};

} // namespace dcmc::runtime
