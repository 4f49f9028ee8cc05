// Collects the Hessian of a term with dense maps as one matrix G in beta, so that H = C^T G C needs the term's
// coefficients C only once. Each chunk is summed apart, on any thread, and the chunks are added in order.

#pragma once

#include "runtime/newton/gram.hpp"
#include "runtime/newton/hessian.hpp"

#include <array>
#include <functional>

namespace dcmc::runtime {

class GramCollector final : public TermCollector {
public:
    /// Takes the lower triangle of G, and may overwrite it.
    using Sink = std::function<void(Matrix& gram)>;

    /// It reads `precision` as each pass begins.
    GramCollector(const ScaledTerm& term, const Precision& precision, Sink sink);

    int begin(int threads) override;
    void begin_chunk(Index chunk, int thread) override { grams()[thread]->begin(chunks_[chunk]); }
    void add(const RankOne& rank_one, Index first_row, int thread) override {
        grams()[thread]->add(rank_one, first_row);
    }
    void end_chunk(int thread) override { grams()[thread]->finish(); }
    void end() override;

private:
    std::vector<std::unique_ptr<Gram>>& grams() { return grams_[*precision_ == Precision::Single ? 0 : 1]; }

    const ScaledTerm* term_;
    const Precision* precision_;
    Sink sink_;
    /// For each precision and thread, made when first needed.
    std::array<std::vector<std::unique_ptr<Gram>>, 2> grams_;
    std::vector<Matrix> chunks_;
};

} // namespace dcmc::runtime
