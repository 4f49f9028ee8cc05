#include "runtime/mm/multiplier_loop.hpp"

namespace dcmc::runtime {

void run_multiplier_loop(Subproblem& subproblem, const MultiplierSchedule& schedule,
                         const std::function<Accuracy()>& accuracy, const std::function<Next(const Round&)>& judge) {
    for (int index = 0; index < schedule.most_rounds; ++index) {
        if (index >= schedule.least_rounds && subproblem.deadline().has_passed()) {
            return;
        }
        const Next next = judge({index, subproblem.minimise(accuracy())});
        if (next == Next::UpdateAndStiffen && !subproblem.is_solved() && subproblem.soften()) {
            continue;
        }
        if (next != Next::Stop && next != Next::Retry) {
            subproblem.update_multipliers();
        }
        if (next == Next::Stop || next == Next::UpdateAndStop) {
            return;
        }
        if (next == Next::UpdateAndStiffen && subproblem.is_solved()) {
            subproblem.stiffen(schedule.stiffening);
        } else if (next == Next::UpdateAndRestart) {
            subproblem.iterate = subproblem.centre;
        }
    }
}

} // namespace dcmc::runtime
