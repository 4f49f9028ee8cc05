// An approximate Hessian that is cheap to invert (K-FAC; Martens and Grosse 2015). A layer's part is taken to be
//
//     G (x) A + diag(r),
//
// where A is the second moment of its inputs, G that of a probe's responses at its outputs, and r comes from the
// penalties and the damping. With r split into a factor for each side, the eigenvectors of the two small matrices make
// it diagonal. A wide layer is cut into tiles, which bounds their size.

#pragma once

#include "runtime/layers/layered_sum.hpp"
#include "runtime/support/random.hpp"

namespace dcmc::runtime {

class Kronecker {
public:
    /// It refers to the plan.
    Kronecker(const LayeredPlan& plan, int threads);

    /// Measures A and G on the first so many blocks, where the sum stands.
    template <typename Number> void measure(LayeredSum<Number>& sum, Index blocks, Random& random);

    /// For a positive r in phi.
    void factor(const Vector& diagonal);

    /// The inverse is Q^T diag(gains) Q, with gains of at most 1. These multiply by Q and by Q^T.
    [[nodiscard]] Eigen::ArrayXf rotate(const Vector& gradient) const;
    [[nodiscard]] Vector rotate_back(const Eigen::ArrayXf& rotated) const;
    [[nodiscard]] Vector solve(const Vector& gradient) const;

    /// In multiplications: of `measure` on one block, and of `factor`.
    [[nodiscard]] double block_cost() const;
    [[nodiscard]] double factor_cost() const;

private:
    /// The inputs or the outputs of a tile.
    struct Side {
        std::vector<int> slots;
        /// The input or output of each slot. Outputs with the same parameters count as one, with the sum of their
        /// responses: a majorant has one for each of its two bounds.
        std::vector<Index> places;
        Index size = 0;
        Matrix moments;
        /// Its factor of r.
        Vector ridge;
        Eigen::MatrixXf basis;
        Vector eigenvalues;

        void add(std::span<const int> sharing);
        /// From the upper triangle of the moments of the slots.
        void set_moments(const Matrix& of_slots);
    };

    /// Its entries are `entries_` from `first`, an output after the other.
    struct Tile {
        Side inputs;
        Side outputs;
        Index first = 0;
    };

    /// A weight that is slope * phi[coordinate], or with `none`, one that has no coordinate of its own.
    struct Entry {
        Index coordinate = none;
        double slope = 1;
        /// Q multiplies the coordinate's entry by this, before it rotates.
        double scale = 0;
    };

    void add_tiles(const Layer& layer, std::vector<bool>& is_taken);
    void split_ridge(Tile& tile, const Vector& diagonal);
    /// Multiplies each tile by its bases, or by their transposes.
    void turn(Eigen::ArrayXf& numbers, bool forwards) const;

    const LayeredPlan* plan_;
    int threads_;
    std::vector<Tile> tiles_;
    /// Those of the tiles, and then from `first_loose_` the coordinates that are in none.
    std::vector<Entry> entries_;
    Index first_loose_ = 0;
    Eigen::ArrayXf gains_;
};

} // namespace dcmc::runtime
