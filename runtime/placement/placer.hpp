// Puts each site where the rows are (see anatomy.hpp). A site is placed at one row:
//
//     slopes    if it adds a column or is linear, they fit it exactly in as many further rows. Otherwise they are
//     random,
//               and the site changes by its span between its row and another;
//     offset    the site ties with its rivals in that row, or else has the value that it has at home;
//     curved    parameters take the values that suit that row best (see row_fit.hpp), in place of both.
//
// That puts a knot, a peak, the middle of a sigmoid or the centre of a cluster on a row, and a line through a few rows.
// A unit that is already on its row must win there. So a piece above it, as in relu(r - (x - m)^2), ties in another
// row, and one of a soft maximum, as the component of a mixture, gets its weight from the base.
//
// Every draw is of rows and of ratios, so it moves with the units of the data.

#pragma once

#include "runtime/placement/anatomy.hpp"
#include "runtime/placement/row_draws.hpp"

namespace dcmc::runtime {

class Placer {
public:
    /// It refers to the problem and its anatomy, which must outlive it.
    Placer(const Problem& problem, const Anatomy& anatomy);

    /// The home, with a size for each scale.
    [[nodiscard]] const Vector& base() const { return base_; }
    [[nodiscard]] const RowDraws& rows() const { return rows_; }

    /// The base, with each unit at a random row.
    [[nodiscard]] Vector draw(Random& random) const;

    /// The unit's amplitudes become 0 if they may.
    void place(const Unit& unit, Index row, Random& random, Vector& theta) const;
    /// Its slopes are measured from `row`, and its offset is set in `offset_row`, if there is one.
    void place(const Site& site, Index row, std::optional<Index> offset_row, Random& random, Vector& theta) const;

private:
    const Problem* problem_;
    const Anatomy* anatomy_;
    RowDraws rows_;
    Vector base_;
    /// For each site, the value that it is given in its row.
    std::vector<double> levels_;
};

} // namespace dcmc::runtime
