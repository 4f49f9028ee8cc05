#include "runtime/mm/start.hpp"

#include "runtime/support/archive.hpp"

namespace dcmc::runtime {

void pass_fields(Archive& archive, Step& step) {
    archive(step.objective, step.surrogate, step.newton_residuals);
}

void pass_fields(Archive& archive, Start& start) {
    archive(start.index, start.random, start.point, start.value, start.temperature, start.damping, start.stop,
            start.has_multipliers, start.iterations, start.other_iterations, start.history, start.steps_before_units,
            start.last_step);
}

} // namespace dcmc::runtime
