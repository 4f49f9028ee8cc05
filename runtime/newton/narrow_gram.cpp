#include "runtime/newton/narrow_gram.hpp"

#include "runtime/maps/dense_map.hpp"

namespace dcmc::runtime {

bool NarrowGram::add(const RankOne& rank_one, Index first_row, Matrix& gram) {
    // Products of smaller weights would be slow subnormals, and are lost to rounding anyway.
    constexpr double least_weight = 1e-100;
    Index width = 0;
    for (const int form : rank_one.forms) {
        if ((width += term_->map_of(form).columns()) > most_columns) {
            return false;
        }
    }
    const Index lanes = rank_one.lanes;
    std::array<Index, most_columns> places{};
    Index count = 0;
    for (Index k = 0; k < std::ssize(rank_one.forms); ++k) {
        const LinearMap& map = term_->map_of(rank_one.forms[k]);
        double* weight = columns_[count].data();
        each_lane(lanes, [=, root = rank_one.root, slope = rank_one.slopes[k]](Index i) {
            const double v = root[i] * slope[i];
            weight[i] = std::abs(v) < least_weight ? 0 : v;
        });
        for (Index c = map.columns() - 1; c >= 0; --c) { // The first column overwrites the weights.
            places[count + c] = term_->forms[rank_one.forms[k]].offset + c;
            if (const DenseMap* dense = map.dense()) {
                each_lane(lanes, [=, to = columns_[count + c].data(),
                                  x = dense->block(first_row).col(c).data()](Index i) { to[i] = weight[i] * x[i]; });
            }
        }
        count += map.columns();
    }
    for (Index a = 0; a < count; ++a) {
        const Eigen::Map<const Vector> column(columns_[a].data(), lanes);
        for (Index b = 0; b <= a; ++b) {
            gram(places[a], places[b]) +=
                rank_one.sign * column.dot(Eigen::Map<const Vector>(columns_[b].data(), lanes));
        }
    }
    return true;
}

} // namespace dcmc::runtime
