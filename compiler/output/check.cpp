// `dcmc check`: compiles a model without solving it, and describes it in one line.

#include "compiler/api/prepare.hpp"
#include "compiler/lowering/lowering.hpp"

#include <fmt/core.h>
#include <string>

namespace dcmc {

std::string Model::check(const Table* table, const Settings& settings) const {
    Fit fit;
    const api::Instance instance = api::prepare(*parsed_, table, settings, fit);
    const runtime::Program program = compiler::lower(instance.model, instance.data);
    const std::string size = instance.data.is_stand_in
                                 ? "whose sizes the data will give"
                                 : fmt::format("with {} parameter{}{}", instance.model.parameter_count,
                                               instance.model.parameter_count == 1 ? "" : "s",
                                               table == nullptr ? "" : fmt::format(" and {} rows", fit.rows));
    return fmt::format("{}: ok, a {} model {}\n", fit.model_name, program.is_convex() ? "convex" : "nonconvex", size);
}

} // namespace dcmc
