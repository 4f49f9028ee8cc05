#include "runtime/layers/layered_gram.hpp"

#include "runtime/newton/rank_update.hpp"
#include "runtime/support/lanes.hpp"

#include <array>
#include <map>

namespace dcmc::runtime {
namespace {

/// A rank-k update of so many rows costs far more than scattering its result.
constexpr Index rows_per_update = 256;
/// In multiplications of an update: the time to read one entry of a row, and to scatter one of the result.
constexpr double entry_cost = 60;
constexpr double scatter_cost = 10;

class LayeredGram {
public:
    LayeredGram(const LayeredPlan& plan, Curved part, double least_weight, double scale, Matrix& lower)
        : plan_(plan), part_(part), least_weight_(least_weight), scale_(scale), lower_(lower),
          places_(lower.rows(), none) {}

    void add_block(LayeredInterpreter<double>& block) {
        const std::vector<std::vector<Root>> roots = roots_of(block);
        for (std::size_t turn = 0;; ++turn) {
            std::vector<bool> is_probed(plan_.steps.size());
            for (const std::vector<Root>& in_lane : roots) {
                if (turn < in_lane.size()) {
                    is_probed[in_lane[turn].step] = true;
                }
            }
            if (std::ranges::count(is_probed, true) == 0) {
                return;
            }
            block.probe([&](const LayeredStep& step, Index argument, double* xi) {
                const Root own{&step - plan_.steps.data(), argument};
                for (Index lane = 0; is_probed[own.step] && lane < block.lanes(); ++lane) {
                    xi[lane] = turn < roots[lane].size() && roots[lane][turn] == own ? 1 : 0;
                }
                return bool{is_probed[own.step]};
            });
            cost_ += plan_.row_cost() * max_lanes / 2;
            for (Index lane = 0; lane < block.lanes(); ++lane) {
                if (turn < roots[lane].size()) {
                    add_row(block, lane, batches_[roots[lane][turn].step]);
                }
            }
        }
    }

    double finish() {
        for (auto& [step, batch] : batches_) {
            flush(batch);
        }
        return cost_;
    }

private:
    struct Root {
        Index step = 0;
        Index argument = 0;

        bool operator==(const Root&) const = default;
    };

    /// Sparse rows in phi, one after the other. An index may repeat.
    struct Batch {
        std::vector<SparseEntry> entries;
        std::vector<std::size_t> ends;
    };

    /// For each lane.
    [[nodiscard]] std::vector<std::vector<Root>> roots_of(const LayeredInterpreter<double>& block) const {
        std::vector<std::vector<Root>> roots(block.lanes());
        for (Index s = 0; s < std::ssize(plan_.steps); ++s) {
            const LayeredStep& step = plan_.steps[s];
            const bool is_kink = step.gate.is_nonsmooth();
            if (part_ == Curved::AtKinks ? !is_kink : is_kink || !step.is_outermost) {
                continue;
            }
            for (Index k = 0; k < (step.is_pair ? 1 : std::ssize(step.gate.arguments)); ++k) {
                const double* curvature = block.value(step.curvatures + k);
                const double* adjoint = block.adjoint(step.result);
                for (Index lane = 0; lane < block.lanes(); ++lane) {
                    if (curvature[lane] * adjoint[lane] > least_weight_) {
                        roots[lane].push_back({s, k});
                    }
                }
            }
        }
        return roots;
    }

    void add_row(const LayeredInterpreter<double>& block, Index lane, Batch& batch) {
        for (const Layer& layer : plan_.layers) {
            for (Index o = 0; o < std::ssize(layer.outputs); ++o) {
                const double response = block.response(layer.outputs[o])[lane];
                for (Index k = layer.first_learned; response != 0 && k < layer.end_learned; ++k) {
                    const double slope = response * block.value(layer.inputs[k])[lane];
                    for (SparseMatrix::InnerIterator term(plan_.to_weights, layer.weight(o, k)); slope != 0 && term;
                         ++term) {
                        batch.entries.push_back({term.col(), slope * term.value()});
                    }
                }
            }
        }
        batch.ends.push_back(batch.entries.size());
        if (std::ssize(batch.ends) == rows_per_update) {
            flush(batch);
        }
    }

    void flush(Batch& batch) {
        for (const SparseEntry& entry : batch.entries) {
            places_[entry.index] = 0;
        }
        std::vector<Index> support;
        for (Index j = 0; j < std::ssize(places_); ++j) {
            if (places_[j] != none) {
                places_[j] = std::ssize(support);
                support.push_back(j);
            }
        }
        const Index width = std::ssize(support);
        const Index count = std::ssize(batch.ends);
        const Index stride = padded<double>(width);
        rows_.setZero(stride, count);
        for (std::size_t row = 0, e = 0; row < batch.ends.size(); ++row) {
            for (; e < batch.ends[row]; ++e) {
                rows_(places_[batch.entries[e].index], static_cast<Index>(row)) += batch.entries[e].value;
            }
        }
        product_.setZero(stride, stride);
        rank_update(rows_.data(), count, width, stride, product_.data());
        for (Index b = 0; b < width; ++b) {
            for (Index a = b; a < width; ++a) {
                lower_(support[a], support[b]) += scale_ * product_(a, b);
            }
            places_[support[b]] = none;
        }
        cost_ += entry_cost * static_cast<double>(batch.entries.size()) +
                 (static_cast<double>(count) + scatter_cost) * static_cast<double>(width * width) / 2;
        batch.entries.clear();
        batch.ends.clear();
    }

    const LayeredPlan& plan_;
    Curved part_;
    double least_weight_;
    double scale_;
    Matrix& lower_;
    std::map<Index, Batch> batches_;
    /// For each coordinate, its place in the support of the batch that is being added. Otherwise `none`.
    std::vector<Index> places_;
    Matrix rows_;
    Matrix product_;
    double cost_ = 0;
};

} // namespace

double add_layered_gram(LayeredSum<double>& sum, Curved part, Index blocks, double least_weight, Matrix& lower) {
    blocks = std::min(blocks, sum.rows().blocks());
    const double scale =
        std::max(1.0, static_cast<double>(sum.rows().rows()) / static_cast<double>(blocks * max_lanes));
    LayeredGram gram(sum.plan(), part, least_weight, scale, lower);
    sum.visit(blocks, [&](Index, LayeredInterpreter<double>& block) { gram.add_block(block); });
    return gram.finish();
}

} // namespace dcmc::runtime
