#pragma once

#include "runtime/problem.hpp"
#include "runtime/sweep.hpp"

#include <cstdint>

namespace dcmc::runtime {

/// Sums the rows' rank-one terms (v kron x)(v kron x)^T into the Hessian in beta.
///
/// Most rows touch few forms. Rows with the same active forms collect in one bucket, which is added
/// by a rank-k update of just those forms' blocks. Where most rows touch most forms, a block of rows
/// is added whole.
class Gram {
public:
    explicit Gram(const Stage& stage);

    /// Terms go to the lower triangle of `hessian` until `finish`. `rough` allows single precision.
    void begin(Matrix& hessian, bool rough);
    void add(const RankOne& term, Index first_row);
    void finish();

private:
    struct Bucket {
        std::uint64_t pattern = 0;
        double sign = 1;
        std::vector<int> forms;
        Index width = 0;
        Index filled = 0;
        /// One column for each row of data.
        std::vector<double> rows;
    };

    [[nodiscard]] const Design& design_of(int form) const { return stage_->designs[stage_->forms[form].design]; }
    template <typename Number> void add_whole(const RankOne& term, Index first_row, Index width);
    void add_by_pattern(const RankOne& term, Index first_row);
    Bucket& bucket_for(std::uint64_t pattern, const RankOne& term, Index lane);
    void flush(Bucket& bucket);
    template <typename Number> void scatter(const Number* product, Index stride, std::span<const int> forms, double sign);

    const Stage* stage_;
    Matrix* hessian_ = nullptr;
    bool rough_ = false;
    std::vector<Bucket> buckets_;
    Index used_ = 0;
    /// Open addressing, from a pattern to its bucket.
    std::vector<int> table_;
    std::vector<const double*> blocks_;
    Vector factors_;
    Vector product_;
};

} // namespace dcmc::runtime
