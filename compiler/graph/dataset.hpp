// The data as a model sees them: numeric columns, and weights w_i for the objective sum_i w_i loss_i + regularizer.

#pragma once

#include "runtime/circuit/program.hpp"

#include <functional>

namespace dcmc::compiler {

struct Dataset {
    runtime::Index rows = 0;
    /// One that was not needed is sparse and empty.
    std::vector<runtime::DataColumn> columns;
    /// Positive, with sum 1.
    runtime::Column weights;
    /// Names a row for an error, such as "line 12 of x.csv".
    std::function<std::string(runtime::Index)> place_of;
    /// The numbers are made up, to check a model without data.
    bool is_stand_in = false;
};

} // namespace dcmc::compiler
