// What every kind of solve writes into its result at the end.

#pragma once

#include "runtime/search/field.hpp"

namespace dcmc::runtime {

/// Sets the objective and the violation from the raw data, as a user would check them.
void measure_on_raw_data(const Program& program, Result& result);

/// Sets the steps and the starts. The result's objective is that of the search's best start.
void record_search(SearchResult found, Result& result);

} // namespace dcmc::runtime
