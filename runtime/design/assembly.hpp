// A symmetric matrix over some of the parameters, as the terms add to it:
//
//     [ D  B^T ]     D and B are dense: the first places, whose columns of data are.
//     [ B  S   ]     S is sparse: diagonal for one indexed block, and banded for a chain.

#pragma once

#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime::linear {

struct Layout {
    /// For each parameter its place, or `none`.
    std::vector<int> places;
    /// For each place its parameter.
    std::vector<int> parameters;
    /// How many of the places are in D.
    Index dense = 0;

    [[nodiscard]] Index size() const { return std::ssize(parameters); }

    /// Gives the parameter the next place.
    void add(int parameter) {
        places[parameter] = static_cast<int>(parameters.size());
        parameters.push_back(parameter);
    }
};

/// What an assembly may leave out. The result is then good for a preconditioner only.
struct Shortcuts {
    /// B and all but the diagonal of S.
    bool omits_sparse_pairs = false;
    /// The entries between different forms of the data.
    bool omits_form_pairs = false;
    /// Dense data are read in one run of rows out of so many.
    Index sampling = 1;
    /// A row is left out of an entry between two forms if it has less than this share of the mean diagonal.
    double negligible_share = 0;

    [[nodiscard]] bool any() const { return omits_sparse_pairs || omits_form_pairs || sampling > 1; }
};

struct Assembly {
    /// Of D, only the columns from `first_column` are wanted.
    explicit Assembly(const Layout& places, Shortcuts allowed = {}, Index first_column = 0)
        : layout(places), shortcuts(allowed), first(first_column),
          dense(Matrix::Zero(places.dense, places.dense - first)),
          border(Matrix::Zero(places.size() - places.dense, allowed.omits_sparse_pairs ? 0 : places.dense)),
          diagonal(Vector::Zero(places.size() - places.dense)) {}

    [[nodiscard]] bool is_dense(Index place) const { return place < layout.dense; }

    /// Adds value * e_a e_a^T.
    void add_square(Index a, double value) {
        if (!is_dense(a)) {
            diagonal[a - layout.dense] += value;
        } else if (a >= first) {
            dense(a, a - first) += value;
        }
    }

    /// Adds value * (e_a e_b^T + e_b e_a^T).
    void add_pair(Index a, Index b, double value) {
        const Index low = std::min(a, b);
        const Index high = std::max(a, b);
        if (low == high) {
            add_square(a, 2 * value);
        } else if (is_dense(high)) {
            if (high >= first) {
                dense(low, high - first) += value;
            }
        } else if (shortcuts.omits_sparse_pairs) {
            return;
        } else if (is_dense(low)) {
            border(high - layout.dense, low) += value;
        } else {
            sparse.emplace_back(low - layout.dense, high - layout.dense, value);
        }
    }

    const Layout& layout;
    Shortcuts shortcuts;
    Index first;
    /// D's upper triangle.
    Matrix dense;
    Matrix border;
    /// S's diagonal, and its entries above that. Those of value 0 are listed too, so that the pattern stays the same.
    Vector diagonal;
    std::vector<Eigen::Triplet<double>> sparse;
};

} // namespace dcmc::runtime::linear
