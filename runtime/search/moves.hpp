// Where starts begin, and how they jump to another basin. A start is home + distance * spread * z for a normal z. Its
// home is the centre, a point that fits the data roughly, or for a fresh start the origin, which has
// the level of the data and no slopes (see placement/home.hpp).
//
// A poor minimum mostly has a piece that few rows use, beside a region that needs one more. So a move takes a
// little-used piece and puts it next to a rival that many rows use. The pieces come from the graph: they are the forms
// that read data, and rivals are the arguments of one maximum.

#pragma once

#include "runtime/mm/workspace.hpp"
#include "runtime/search/settings.hpp"

namespace dcmc::runtime {

/// The point that the options or the program give for the first start, if they give one. Open
/// parameters come from `fallback`. The first is in the user's parameters, and the second in internal coordinates.
std::optional<Vector> given_parameters(const Program& program, const Options& options, Vector fallback);
std::optional<Vector> given_start(const Problem& problem, const Options& options, const Vector& fallback);

class Moves {
public:
    /// It refers to the problem, which must outlive it.
    Moves(const Problem& problem, Vector origin, Vector centre, bool has_products);

    /// The centre and a high temperature both make like pieces equal. A fresh start avoids both.
    [[nodiscard]] bool is_fresh(const Start& start) const { return start.index % settings_->fresh_period == 1; }

    [[nodiscard]] const Vector& home_of(const Start& start) const { return is_fresh(start) ? origin_ : centre_; }

    /// A random step that moves every form by about `size` units.
    [[nodiscard]] Vector disturbance(Random& random, double size) const;

    /// Moves the start to another basin near its own. A piece is put next to a rival that many rows
    /// use, or is drawn afresh; or all coordinates are disturbed.
    void mutate(Workspace& workspace, Start& start) const;

    /// How many rounds of moves may fail in a row.
    [[nodiscard]] int patience() const;

    /// The first temperature for the moves of a round.
    [[nodiscard]] double temperature(int round) const { return settings_->temperatures[round % 2]; }

private:
    struct Piece {
        int term = none;
        int form = none;
        /// The pieces with one `rivalry` are arguments of one maximum.
        int rivalry = none;
        std::vector<Index> coordinates;
    };

    /// For each piece, the number of rows whose loss depends on it.
    [[nodiscard]] std::vector<Index> usage(Workspace& workspace, const Vector& point) const;
    void move_piece(const std::vector<Index>& usage, Start& start) const;

    const Problem* problem_;
    Vector centre_;
    Vector origin_;
    const MoveSettings* settings_;
    std::vector<Piece> pieces_;
};

} // namespace dcmc::runtime
