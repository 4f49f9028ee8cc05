// Charts in inline SVG: linear, logarithmic and named axes, a few kinds of mark, and the colours.

#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::report {

/// Text as HTML, with control characters made spaces except for line ends.
std::string escaped(std::string_view text);

/// One of a palette that the colour-blind can tell apart.
std::string_view series_colour(std::size_t index);

/// From dark blue at 0 to yellow at 1.
std::string ramp_colour(double share);

struct Axis {
    std::string title;
    double low = 0;
    double high = 1;
    bool is_logarithmic = false;
    /// If not empty, the names of the places 0, 1, 2 and so on.
    std::vector<std::string> names;

    /// An axis that holds the finite values, with a margin.
    static Axis around(std::string title, std::span<const double> values, bool is_logarithmic = false);
    static Axis of_names(std::string title, std::vector<std::string> names);

    /// From 0 at `low` to 1 at `high`.
    [[nodiscard]] double share(double value) const;
};

/// A chart in SVG. Coordinates are in the units of its axes, and what is not finite is left out.
class Plot {
public:
    Plot(Axis x, Axis y);

    void dot(double x, double y, std::string_view colour, double radius = 2, double opacity = 0.55);
    void line(std::span<const double> xs, std::span<const double> ys, std::string_view colour, double width = 1.8);
    void segment(double x1, double y1, double x2, double y2, std::string_view colour, double width = 1);
    /// Each is x1, y1, x2, y2.
    void segments(std::span<const std::array<double, 4>> ends, std::string_view colour, double width);
    void box(double x1, double y1, double x2, double y2, std::string_view colour);
    void label(double x, double y, std::string_view text, std::string_view colour);
    void legend(std::string_view text, std::string_view colour);

    /// The chart as a figure with a caption.
    [[nodiscard]] std::string figure(std::string_view title, std::string_view caption) const;

private:
    [[nodiscard]] double left_of(double x) const;
    [[nodiscard]] double top_of(double y) const;
    [[nodiscard]] std::string frame() const;

    Axis x_;
    Axis y_;
    double left_ = 40;
    std::string marks_;
    std::string legend_;
};

} // namespace dcmc::report
