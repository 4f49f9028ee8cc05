// Which programs are solved as networks, and how those are finished. Only counts decide: of parameters, rows and forms.

#pragma once

#include "runtime/options.hpp"
#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// Whether `Method::Auto` is to solve it without dense Newton matrices.
bool is_network(const Program& program, const Options& options);

/// A large one may end as `NearlyStationary`.
bool is_large(const Program& program);

/// Whether the options and its constraints let it.
bool may_end_nearly(const Problem& problem, const Options& options);

/// rows * parameters^2.
double dense_step_cost(const Program& program);

/// Whether MM and the test can afford scalar gates and a dense matrix.
bool affords_dense_finish(const Program& program);

/// Whether that is quick, or is needed for constraints other than bounds.
bool prefers_dense_finish(const Problem& problem);

/// Whether the loss multiplies gates that both depend on the parameters.
bool has_inner_layers(const Program& program);

} // namespace dcmc::runtime
