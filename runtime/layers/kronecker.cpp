#include "runtime/layers/kronecker.hpp"

#include "runtime/support/parallel.hpp"
#include "runtime/support/subnormals.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <map>

namespace dcmc::runtime {
namespace {

/// An eigendecomposition of this size takes about as long as a layer's pass over a few thousand rows.
constexpr Index widest_tile = 272;
/// In multiplications of a layer, over the cube of its size.
constexpr double eigen_cost = 30;
/// A smaller factorisation does not pay for waking a thread.
constexpr double least_parallel_factor_cost = 2e7;

/// Where part k begins, of the fewest equal parts that are no wider than a tile.
Index tile_edge(Index size, Index k) {
    return k * size / ((size + widest_tile - 1) / widest_tile);
}

/// An output of a layer, and the slots of all whose learned weights equal its own.
struct SharedOutput {
    Index output = 0;
    std::vector<int> slots;
};

std::vector<SharedOutput> shared_outputs(const LayeredPlan& plan, const Layer& layer) {
    std::map<std::vector<std::tuple<Index, Index, double>>, std::size_t> known;
    std::vector<SharedOutput> shared;
    for (Index o = 0; o < std::ssize(layer.outputs); ++o) {
        std::vector<std::tuple<Index, Index, double>> terms;
        for (Index k = layer.first_learned; k < layer.end_learned; ++k) {
            for (SparseMatrix::InnerIterator term(plan.to_weights, layer.weight(o, k)); term; ++term) {
                terms.emplace_back(k, term.col(), term.value());
            }
        }
        const auto [place, is_new] = known.try_emplace(std::move(terms), shared.size());
        (is_new ? shared.emplace_back(SharedOutput{o}) : shared[place->second]).slots.push_back(layer.outputs[o]);
    }
    return shared;
}

} // namespace

void Kronecker::Side::add(std::span<const int> sharing) {
    slots.insert(slots.end(), sharing.begin(), sharing.end());
    places.resize(slots.size(), size++);
}

void Kronecker::Side::set_moments(const Matrix& of_slots) {
    moments.setZero(size, size);
    for (Index a = 0; a < of_slots.rows(); ++a) {
        for (Index b = 0; b < of_slots.rows(); ++b) {
            moments(places[b], places[a]) += of_slots(std::min(a, b), std::max(a, b));
        }
    }
}

Kronecker::Kronecker(const LayeredPlan& plan, int threads) : plan_(&plan), threads_(threads) {
    std::vector<const Layer*> layers;
    layers.reserve(plan.layers.size());
    for (const Layer& layer : plan.layers) {
        layers.push_back(&layer);
    }
    // A weight that several layers share goes to the largest.
    std::ranges::stable_sort(layers, std::greater(), [](const Layer* layer) { return layer->width(); });
    std::vector<bool> is_taken(plan.to_weights.cols());
    for (const Layer* layer : layers) {
        add_tiles(*layer, is_taken);
    }
    first_loose_ = std::ssize(entries_);
    for (Index j = 0; j < std::ssize(is_taken); ++j) {
        if (!is_taken[j]) {
            entries_.push_back({.coordinate = j});
        }
    }
    threads_ = factor_cost() < least_parallel_factor_cost ? 1 : threads;
}

void Kronecker::add_tiles(const Layer& layer, std::vector<bool>& is_taken) {
    const std::vector<SharedOutput> outputs = shared_outputs(*plan_, layer);
    const Index height = std::ssize(outputs);
    const Index width = layer.end_learned - layer.first_learned;
    std::vector<Entry> entries(height * width);
    // A shift may take back the means of the columns, and so chooses after the weights of those.
    for (const bool is_mixed : {false, true}) {
        for (Index e = 0; e < std::ssize(entries); ++e) {
            const Index weight = layer.weight(outputs[e / width].output, layer.first_learned + e % width);
            if ((plan_->to_weights.row(weight).nonZeros() > 1) != is_mixed) {
                continue;
            }
            for (SparseMatrix::InnerIterator term(plan_->to_weights, weight); term; ++term) {
                if (entries[e].coordinate == none && !is_taken[term.col()]) {
                    entries[e] = {term.col(), term.value()};
                    is_taken[term.col()] = true;
                }
            }
        }
    }
    if (std::ranges::all_of(entries, [](const Entry& entry) { return entry.coordinate == none; })) {
        return;
    }
    for (Index row = 0; tile_edge(height, row) < height; ++row) {
        for (Index column = 0; tile_edge(width, column) < width; ++column) {
            const Index top = tile_edge(height, row);
            const Index bottom = tile_edge(height, row + 1);
            const Index left = tile_edge(width, column);
            const Index right = tile_edge(width, column + 1);
            Tile& tile = tiles_.emplace_back(Tile{.first = std::ssize(entries_)});
            for (Index k = left; k < right; ++k) {
                tile.inputs.add({&layer.inputs[layer.first_learned + k], 1});
            }
            for (Index o = top; o < bottom; ++o) {
                tile.outputs.add(outputs[o].slots);
                entries_.insert(entries_.end(), entries.begin() + o * width + left,
                                entries.begin() + o * width + right);
            }
        }
    }
}

template <typename Number> void Kronecker::measure(LayeredSum<Number>& sum, Index blocks, Random& random) {
    using Square = Eigen::Matrix<Number, Eigen::Dynamic, Eigen::Dynamic>;
    constexpr Index sign_places = 1024; // Each atom reads its signs from a place of its own in one table.
    std::vector<Number> signs(sign_places + max_lanes);
    std::ranges::generate(signs, [&] { return static_cast<Number>(random.below(2) * 2 - 1); });
    const auto seed = [&](const LayeredStep&, Index, Number* xi) {
        std::copy_n(signs.data() + random.below(sign_places), max_lanes, xi);
        return true;
    };
    std::vector<Square> moments;
    for (const Tile& tile : tiles_) {
        for (const Side* side : {&tile.inputs, &tile.outputs}) {
            moments.push_back(Square::Zero(std::ssize(side->slots), std::ssize(side->slots)));
        }
    }
    blocks = std::min(blocks, sum.rows().blocks());
    double lanes = 0;
    sum.visit(blocks, [&](Index, LayeredInterpreter<Number>& block) {
        block.probe(seed);
        lanes += static_cast<double>(block.lanes());
        parallel_for(std::ssize(moments), threads_, [&](Index m, int) {
            const WithoutSubnormals guard;
            const Tile& tile = tiles_[m / 2];
            const Slots<const Number> slots = m % 2 == 0 ? Slots<const Number>{block.value(0), tile.inputs.slots}
                                                         : Slots<const Number>{block.response(0), tile.outputs.slots};
            add_slot_moments(slots, block.lanes(), moments[m].data());
        });
    });
    const auto rows = static_cast<double>(sum.rows().rows());
    for (std::size_t t = 0; t < tiles_.size(); ++t) {
        tiles_[t].inputs.set_moments(moments[2 * t].template cast<double>() / lanes);
        tiles_[t].outputs.set_moments(moments[2 * t + 1].template cast<double>() * std::max(1.0, rows / lanes));
    }
}

/// r, in the weights, is fitted by a product of one factor for the output and one for the input. What that misses is
/// made up for in the scales, so that the diagonal is right.
void Kronecker::split_ridge(Tile& tile, const Vector& diagonal) {
    const Index width = tile.inputs.size;
    const Index height = tile.outputs.size;
    const auto entry_at = [&](Index k, Index o) -> Entry& { return entries_[tile.first + o * width + k]; };
    const Eigen::ArrayXXd is_used = Eigen::ArrayXXd::NullaryExpr(
        width, height, [&](Index k, Index o) { return entry_at(k, o).coordinate == none ? 0.0 : 1.0; });
    const Eigen::ArrayXXd ridge = Eigen::ArrayXXd::NullaryExpr(width, height, [&](Index k, Index o) {
        const Entry& entry = entry_at(k, o);
        return entry.coordinate == none ? 1 : diagonal[entry.coordinate] / (entry.slope * entry.slope);
    });
    const Eigen::ArrayXXd logs = ridge.log();
    const Eigen::ArrayXd of_inputs = logs.rowwise().sum() / is_used.rowwise().sum().max(1);
    const Eigen::ArrayXd of_outputs =
        (((logs.colwise() - of_inputs) * is_used).colwise().sum() / is_used.colwise().sum().max(1)).transpose();
    tile.inputs.ridge = of_inputs.exp();
    tile.outputs.ridge = of_outputs.exp();
    for (Index o = 0; o < height; ++o) {
        for (Index k = 0; k < width; ++k) {
            const double fitted = tile.inputs.ridge[k] * tile.outputs.ridge[o];
            const double curvature = tile.inputs.moments(k, k) * tile.outputs.moments(o, o);
            const double scale = std::sqrt((curvature + fitted) / (curvature + ridge(k, o)) / fitted);
            entry_at(k, o).scale = (std::isfinite(scale) ? scale : 1 / std::sqrt(fitted)) / entry_at(k, o).slope;
        }
    }
}

void Kronecker::factor(const Vector& diagonal) {
    parallel_for(std::ssize(tiles_), threads_, [&](Index t, int) { split_ridge(tiles_[t], diagonal); });
    parallel_for(2 * std::ssize(tiles_), threads_, [&](Index s, int) {
        const WithoutSubnormals guard;
        Side& side = s % 2 == 0 ? tiles_[s / 2].inputs : tiles_[s / 2].outputs;
        const Vector root = side.ridge.cwiseSqrt().cwiseInverse();
        Matrix scaled = root.asDiagonal() * side.moments * root.asDiagonal();
        if (!scaled.allFinite()) {
            scaled.setZero();
        }
        const Eigen::SelfAdjointEigenSolver<Matrix> solver(scaled);
        side.basis = solver.eigenvectors().cast<float>();
        side.eigenvalues = solver.eigenvalues().cwiseMax(0);
    });
    gains_.setOnes(std::ssize(entries_));
    for (const Tile& tile : tiles_) {
        const Index width = tile.inputs.eigenvalues.size();
        for (Index o = 0; o < tile.outputs.eigenvalues.size(); ++o) {
            gains_.segment(tile.first + o * width, width) =
                (1 + tile.outputs.eigenvalues[o] * tile.inputs.eigenvalues.array()).inverse().cast<float>();
        }
    }
    for (Entry& entry : std::span(entries_).subspan(first_loose_)) {
        entry.scale = 1 / std::sqrt(diagonal[entry.coordinate]);
    }
}

void Kronecker::turn(Eigen::ArrayXf& numbers, bool forwards) const {
    parallel_for(std::ssize(tiles_), threads_, [&](Index t, int) {
        const WithoutSubnormals guard;
        const Eigen::MatrixXf& inputs = tiles_[t].inputs.basis;
        const Eigen::MatrixXf& outputs = tiles_[t].outputs.basis;
        Eigen::Map<Eigen::MatrixXf> part(numbers.data() + tiles_[t].first, inputs.rows(), outputs.rows());
        Eigen::MatrixXf half(part.rows(), part.cols());
        if (forwards) {
            half.noalias() = inputs.transpose() * part;
            part.noalias() = half * outputs;
        } else {
            half.noalias() = inputs * part;
            part.noalias() = half * outputs.transpose();
        }
    });
}

Eigen::ArrayXf Kronecker::rotate(const Vector& gradient) const {
    Eigen::ArrayXf numbers(std::ssize(entries_));
    for (Index e = 0; e < numbers.size(); ++e) {
        const Entry& entry = entries_[e];
        numbers[e] = entry.coordinate == none ? 0 : static_cast<float>(entry.scale * gradient[entry.coordinate]);
    }
    turn(numbers, true);
    return numbers;
}

Vector Kronecker::rotate_back(const Eigen::ArrayXf& rotated) const {
    Eigen::ArrayXf numbers = rotated;
    turn(numbers, false);
    Vector step(plan_->to_weights.cols());
    for (Index e = 0; e < numbers.size(); ++e) {
        if (const Entry& entry = entries_[e]; entry.coordinate != none) {
            step[entry.coordinate] = entry.scale * numbers[e];
        }
    }
    return step;
}

/// The gradient is scaled to a size that single precision holds.
Vector Kronecker::solve(const Vector& gradient) const {
    const double size = std::max(gradient.lpNorm<Eigen::Infinity>(), std::numeric_limits<double>::min());
    return size * rotate_back(gains_ * rotate(gradient / size));
}

double Kronecker::block_cost() const {
    double cost = 2 * plan_->row_cost();
    for (const Tile& tile : tiles_) {
        cost += (std::pow(tile.inputs.slots.size(), 2) + std::pow(tile.outputs.slots.size(), 2)) / 2;
    }
    return cost * max_lanes;
}

double Kronecker::factor_cost() const {
    double cost = 0;
    for (const Tile& tile : tiles_) {
        cost += eigen_cost * (std::pow(tile.inputs.size, 3) + std::pow(tile.outputs.size, 3));
    }
    return cost;
}

template void Kronecker::measure(LayeredSum<float>&, Index, Random&);
template void Kronecker::measure(LayeredSum<double>&, Index, Random&);

} // namespace dcmc::runtime
