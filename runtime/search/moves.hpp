#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// The point that the options or the program give for the first start, if they give one. Open
/// parameters come from `fallback`.
std::optional<Vector> given_start(const Problem& problem, const Options& options, const Vector& fallback);

/// Draws points to start from. It knows the graph's pieces: the forms that read data, and which of
/// them compete in one maximum.
class Moves {
public:
    /// `centre` is a point that fits the data roughly.
    Moves(const Problem& problem, Vector centre, bool has_products);

    /// Some starts are fresh: their home is the origin rather than the centre, and they spend little time hot. The
    /// centre and the heat both make like pieces alike, which a product of parameters may never undo.
    [[nodiscard]] bool is_fresh(const Start& start) const { return start.index % (has_products_ ? 2 : 7) == 1; }

    [[nodiscard]] const Vector& home_of(const Start& start) const { return is_fresh(start) ? origin_ : centre_; }

    /// A random step that moves every form by about `size` units.
    [[nodiscard]] Vector disturbance(Random& random, double size) const;

    /// Moves the start to another basin near its own. A piece is put next to a rival that many rows
    /// use, or is drawn afresh; or all coordinates are disturbed.
    void mutate(Workspace& workspace, Start& start) const;

    /// How many rounds of moves may fail in a row. More pieces have more arrangements to try.
    [[nodiscard]] int patience() const {
        return std::clamp(static_cast<int>(pieces_.size()) * 3 / 4, 1, has_products_ ? 8 : 5);
    }

    /// The first temperature for the moves of a round. Heat lets pieces travel far, but melts the fine ones that data
    /// with little noise need, so it alternates.
    [[nodiscard]] double temperature(int round) const {
        return (round % 2 == 0 ? 0.3 : 0.1) * (has_products_ ? 0.4 : 1);
    }

private:
    struct Piece {
        int stage = none;
        int form = none;
        /// The pieces with one `rivalry` are arguments of one maximum, on one design.
        int rivalry = none;
        std::vector<Index> coordinates;
    };

    /// For each piece, the number of rows whose loss depends on it.
    [[nodiscard]] std::vector<Index> usage(Workspace& workspace, const Vector& point) const;
    void move_piece(const std::vector<Index>& usage, Start& start) const;

    const Problem* problem_;
    Vector centre_;
    Vector origin_;
    bool has_products_;
    std::vector<Piece> pieces_;
};

} // namespace dcmc::runtime
