// Solves (H + diag(added)) d = r on some of the parameters, by conjugate gradients with products through the data. Its
// preconditioners make a ladder:
//
//     heavy      a dense block of the columns that store most, and the diagonal of the others;
//     partial    the Gram matrix of a sample of the rows, or of each form on its own;
//     whole      a dense factor, or a sparse one with a Schur complement, which needs no iteration while it is fresh;
//                or one in the space of the rows (see kernel_factor.hpp).
//
// It climbs a rung, or renews the one that it stands on, when the products since the last factor have cost as much as
// the new one will. So it never spends more than about twice what the best choice would have.

#pragma once

#include "runtime/composite/common_moves.hpp"
#include "runtime/composite/echoed_products.hpp"
#include "runtime/composite/kernel_factor.hpp"
#include "runtime/design/bordered_factor.hpp"

#include <array>
#include <optional>

namespace dcmc::runtime::linear {

/// Of assembling and factoring, without the sparse block's own factor.
double cost_of_factor(const AssemblyWork& work, const Layout& layout, Shortcuts shortcuts);

class NewtonSolver {
public:
    /// The systems of an interior method are too ill-conditioned for a factor that is stale or leaves rows out.
    enum class Use { Rough, Exact };

    explicit NewtonSolver(Use use = Use::Rough) : use_(use) {}

    /// The vectors have an entry for each parameter, and are 0 outside the layout. The residual shrinks by the factor
    /// `accuracy`, in the norm of the preconditioner.
    Vector solve(Composite& composite, const Layout& free, const Vector& residual, const Vector& added,
                 double accuracy);

    /// Says that H or the added diagonal has changed since the latest solve.
    void note_new_curvature() { is_current_ = false; }

    /// From now on, a fresh whole factor gets up to so many iterations too.
    void refine(int iterations) { refinements_ = iterations; }

    double cost_of_whole_factor(Composite& composite, const Layout& free);

    /// Whether the latest factor was fine enough to show that no column nearly repeats the others.
    [[nodiscard]] bool has_seen_distinct_columns() const;

    /// Whether the latest solve needed no iteration.
    [[nodiscard]] bool was_direct() const { return was_direct_; }

private:
    enum Rung { Heavy, Partial, Whole };

    struct Plan {
        Layout layout;
        Shortcuts shortcuts;
        double cost = infinity;
        bool is_exact = false;
        bool is_in_rows = false;
    };

    struct System {
        Composite& composite;
        const Layout& free;
        const Vector& added;
    };

    void make_plans(const System& system, double accuracy);
    [[nodiscard]] static Plan heavy_plan(const System& system);
    [[nodiscard]] Plan partial_plan(const System& system);
    [[nodiscard]] Plan whole_plan(const System& system);
    [[nodiscard]] static Plan dense_plan(const System& system, Shortcuts shortcuts);
    /// On all parameters, so that its ordering serves every support.
    const Plan& bordered_plan(const System& system);

    /// The next rung that exists, or the top one itself.
    [[nodiscard]] Rung next_rung() const;
    [[nodiscard]] bool is_blurred() const;
    void factorise(const System& system);
    [[nodiscard]] Vector precondition(const System& system, Vector residual) const;
    [[nodiscard]] static Vector product_with(const System& system, const Vector& direction);
    /// Only on the lowest rung, whose preconditioner is mostly diagonal.
    [[nodiscard]] std::optional<EchoedProducts> echoed_products_for(const System& system) const;

    Use use_;
    std::array<Plan, 3> plans_;
    std::vector<int> planned_for_;
    std::optional<Plan> bordered_;
    std::array<BorderedFactor, 3> factors_;
    KernelFactor kernel_;
    CommonMoves common_moves_;
    Rung rung_ = Heavy;
    bool has_factor_ = false;
    bool may_echo_ = false;
    int refinements_ = 0;
    bool is_current_ = false;
    bool was_direct_ = false;
    /// The cost of the products since the latest factor, and since this rung was reached.
    double spent_ = 0;
    double spent_on_rung_ = 0;
};

} // namespace dcmc::runtime::linear
