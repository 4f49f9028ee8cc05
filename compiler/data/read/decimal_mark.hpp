// Finds the decimal mark from the cells that settle it. "1,5" and "1,234.5" do, and "1,234" does not.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <optional>
#include <string>
#include <string_view>

namespace dcmc::data {

class DecimalVotes {
public:
    explicit DecimalVotes(bool thousands) : thousands_(thousands) {}

    /// `line` is kept for the first doubtful cells.
    void add(std::string_view cell, Index line);

    [[nodiscard]] Index count() const { return points_ + commas_; }
    /// The mark with more votes, if there are any.
    [[nodiscard]] std::optional<char> winner() const;

    /// A cell that has another value under each mark.
    struct Doubt {
        std::string cell;
        Index line = 0;
    };

    /// The first such cell with a comma, or else the first with a point.
    [[nodiscard]] const std::optional<Doubt>& doubt() const { return with_comma_ ? with_comma_ : with_point_; }
    /// Whether it has a comma, and no currency that tells what the comma is.
    [[nodiscard]] bool has_open_comma() const { return has_open_comma_; }

private:
    bool thousands_;
    Index points_ = 0;
    Index commas_ = 0;
    std::optional<Doubt> with_point_;
    std::optional<Doubt> with_comma_;
    bool has_open_comma_ = false;
};

} // namespace dcmc::data
