#include "runtime/smoothed_descent.hpp"

namespace dcmc::runtime {

void descend_smoothed(Engine& engine, Run& run, double temperature, int steps, double tolerance) {
    NewtonMatrix& matrix = *engine.matrix;
    Pass pass{Smoothing::Soft, Order::Hessian, 1 / temperature, 10 / temperature};
    Vector gradient;
    for (int step = 0; step < steps && !engine.deadline.has_passed(); ++step) {
        pass.order = Order::Hessian;
        const double value = engine.objective.evaluate(run.point, pass, &gradient, &matrix).value;
        pass.order = Order::Value;
        ++run.iterations.search;
        double gain = 0;
        for (int attempt = 0; attempt < 8 && gain == 0 && matrix.factor(run.damping); ++attempt) {
            const Vector move = -matrix.solve(gradient);
            const double promise = (run.damping * move.squaredNorm() - gradient.dot(move)) / 2;
            const double fall = value - engine.objective.evaluate(run.point + move, pass).value;
            if (fall > 1e-3 * promise && std::isfinite(fall)) {
                // Nielsen's rule: the damping falls by up to 3 times when the model was right.
                run.damping *= std::max(1.0 / 3, 1 - std::pow(2 * std::min(fall / promise, 1.0) - 1, 3));
                run.damping = std::max(run.damping, 1e-7);
                run.point += move;
                gain = fall;
            } else if (promise < tolerance * scale_of(value)) {
                break;
            } else {
                run.damping = std::min(run.damping * (attempt == 0 ? 3 : 8), 1e8);
            }
        }
        if (gain < tolerance * scale_of(value)) {
            break;
        }
    }
    run.temperature = temperature;
    run.value = engine.exact(run.point).value;
}

} // namespace dcmc::runtime
