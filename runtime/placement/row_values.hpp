// The gates of the loss in one row at a time, as the user's parameters are changed one by one. A gate is evaluated only
// when it is asked for.

#pragma once

#include "runtime/scaling/scaled_term.hpp"

namespace dcmc::runtime {

/// A row that is not in the data: each column has its mean, or its median if it has outliers.
inline constexpr Index mean_row = -1;

class RowValues {
public:
    /// It refers to the term, which must be observed. It begins in the mean row.
    RowValues(const ScaledTerm& term, Vector theta);

    void go_to(Index row);
    void set(int parameter, double value);
    /// Gives gates these values, whatever their operands are, until the row or a parameter changes.
    void suppose(std::span<const std::pair<int, double>> values);

    double operator[](int gate);
    /// What multiplies the entry's parameter in this row.
    [[nodiscard]] double factor_of(const FormEntry& entry) const;

    [[nodiscard]] const Term& term() const { return *term_->source; }
    [[nodiscard]] const Vector& theta() const { return theta_; }

private:
    [[nodiscard]] double evaluate(const Gate& gate);

    const ScaledTerm* term_;
    Vector theta_;
    Index row_ = mean_row;
    std::vector<double> values_;
    /// A gate's value is current if it has the current version.
    std::vector<std::uint64_t> versions_;
    std::uint64_t version_ = 1;
    std::vector<int> pending_;
    std::vector<double> arguments_;
};

} // namespace dcmc::runtime
