// A resample differs from the data only in its weights, and its minimum is about a standard error from theirs. Where
// knots or centres are fitted under a smooth loss of a residual, a few steps of variable projection get there. The
// units, the anatomy and the memory of all rows then serve every resample.

#pragma once

#include "runtime/search/separable_descent.hpp"

#include <memory>

namespace dcmc::runtime {

/// One thread's means of such fits. It refers to the program, the options and the deadline.
class ReweightedFit {
public:
    /// Null if the program is of another kind. `theta` is the fit to all rows.
    static std::unique_ptr<ReweightedFit> if_suitable(const Program& program, std::span<const double> theta,
                                                      const Options& options, const Deadline& deadline);

    ReweightedFit(const Program& program, const Options& options, const Deadline& deadline);

    /// Takes `theta` to a minimum for these weights of the loss's rows. If it finds none, it is false and moves
    /// nothing.
    bool refit(std::span<const double> weights, std::vector<double>& theta);

private:
    Problem problem_;
    std::optional<Anatomy> anatomy_;
    std::optional<BoundedLoss> bounded_;
    Workspace workspace_;
    bool has_kinks_;
    std::optional<SeparableDescent> descent_;
};

} // namespace dcmc::runtime
