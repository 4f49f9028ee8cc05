#include "compiler/output/report/svg.hpp"

#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <fmt/core.h>
#include <utility>

namespace dcmc::report {
namespace {

/// The plotting area, in a picture of 440 by 312. Its left edge depends on the labels.
constexpr double right_edge = 428;
constexpr double top_edge = 10;
constexpr double bottom_edge = 270;

/// What fits along each axis without the labels touching.
constexpr double most_tick_intervals = 7;
constexpr std::size_t most_names_across = 7;
constexpr std::size_t most_names_down = 20;
/// The intervals have one more end, and rounding may add another. It also ends the loop if the step underflows.
constexpr int most_ticks = 9;
/// A logarithmic axis with a smaller ratio of its ends may hold only one power of ten, and gets even ticks.
constexpr double least_ratio_for_decades = 20;

/// The characters of each kind of text that fit its place.
constexpr std::size_t tick_name_width = 16;
constexpr std::size_t tick_number_width = 6;
constexpr std::size_t legend_width = 30;
constexpr std::size_t x_title_width = 50;
constexpr std::size_t y_title_width = 36;
/// In the units of the picture: a wide character of a label, and the room for the title and the tick beside it.
constexpr double character_width = 7.2;
constexpr double y_title_room = 28;

/// The margin at each end of an axis is its range over this, so that no dot lies on the frame.
constexpr double range_per_margin = 25;
/// Values that agree to this relative precision would get equal labels. They are drawn as one, with the margin below.
constexpr double least_relative_range = 1e-7;
constexpr double margin_of_constant = 1e-3;

struct Tick {
    double value;
    std::string text;
};

/// A long number, such as a value of a log-spaced grid, gets three digits.
std::string short_name(const std::string& name) {
    double value = 0;
    const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), value);
    const bool is_fraction = error == std::errc() && end == name.data() + name.size() && value != std::round(value);
    return is_fraction && name.size() > tick_number_width ? fmt::format("{:.3g}", value)
                                                          : grammar::printable(name, tick_name_width);
}

std::vector<Tick> ticks_of(const Axis& axis, std::size_t most_names) {
    std::vector<Tick> ticks;
    for (std::size_t k = 0; k < axis.names.size(); k += (axis.names.size() - 1) / most_names + 1) {
        ticks.push_back({static_cast<double>(k), short_name(axis.names[k])});
    }
    if (!ticks.empty()) {
        return ticks;
    }
    const bool by_decade = axis.is_logarithmic && axis.high > least_ratio_for_decades * axis.low;
    const double low = by_decade ? std::log10(axis.low) : axis.low;
    const double high = by_decade ? std::log10(axis.high) : axis.high;
    // The least step of 1, 2, 5 or 10 times a power of ten that gives few enough intervals.
    double step = std::pow(10, std::floor(std::log10((high - low) / most_tick_intervals)));
    for (const double factor : {2.0, 2.5, 2.0}) {
        step *= (high - low) / step > most_tick_intervals ? factor : 1;
    }
    step = by_decade ? std::max(step, 1.0) : step;
    for (int k = 0; k < most_ticks && (std::ceil(low / step) + k) * step <= high; ++k) {
        const double place = (std::ceil(low / step) + k) * step + 0.0;
        const double value = by_decade ? std::pow(10, place) : place;
        ticks.push_back({value, fmt::format("{:.{}g}", value, by_decade ? 3 : 9)});
    }
    return ticks;
}

} // namespace

std::string escaped(std::string_view text) {
    std::string html;
    for (const char c : text) {
        const std::size_t special = std::string_view("&<>\"'").find(c);
        if (special != std::string_view::npos) {
            html += std::array{"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"}.at(special);
        } else {
            html += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
        }
    }
    return html;
}

std::string_view series_colour(std::size_t index) {
    constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                 "#e69f00", "#56b4e9", "#555555", "#8c6d31"};
    return colours.at(index % colours.size());
}

std::string ramp_colour(double share) {
    constexpr std::array<std::array<double, 3>, 5> stops{
        {{56, 42, 112}, {49, 104, 142}, {33, 155, 138}, {110, 200, 90}, {250, 230, 60}}};
    constexpr double largest_share = 0.9999; // Below 1, so that there is always a next stop.
    const double place = std::clamp(std::isnan(share) ? 0 : share, 0.0, largest_share) * (stops.size() - 1);
    const auto stop = static_cast<std::size_t>(place);
    const auto channel = [&](std::size_t c) {
        return static_cast<int>(std::lerp(stops[stop][c], stops[stop + 1][c], place - std::floor(place)));
    };
    return fmt::format("#{:02x}{:02x}{:02x}", channel(0), channel(1), channel(2));
}

Axis Axis::around(std::string title, std::span<const double> values, bool is_logarithmic) {
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    for (const double value : values) {
        if (const double place = is_logarithmic ? std::log(value) : value; std::isfinite(place)) {
            low = std::min(low, place);
            high = std::max(high, place);
        }
    }
    if (low > high) {
        low = high = 0;
    }
    const double margin = high - low > least_relative_range * std::abs(high)
                              ? (high - low) / range_per_margin
                              : std::max(margin_of_constant * std::abs(high), high == 0 ? 1.0 : 0.0);
    return {std::move(title), is_logarithmic ? std::exp(low - margin) : low - margin,
            is_logarithmic ? std::exp(high + margin) : high + margin, is_logarithmic};
}

Axis Axis::of_names(std::string title, std::vector<std::string> names) {
    return {std::move(title), -0.5, static_cast<double>(names.size()) - 0.5, false, std::move(names)};
}

double Axis::share(double value) const {
    return is_logarithmic ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
}

Plot::Plot(Axis x, Axis y) : x_(std::move(x)), y_(std::move(y)) {
    for (const Tick& tick : ticks_of(y_, most_names_down)) {
        left_ =
            std::max(left_, y_title_room + character_width * static_cast<double>(grammar::count_characters(tick.text)));
    }
}

double Plot::left_of(double x) const {
    return std::lerp(left_, right_edge, std::clamp(x_.share(x), 0.0, 1.0));
}

double Plot::top_of(double y) const {
    return std::lerp(bottom_edge, top_edge, std::clamp(y_.share(y), 0.0, 1.0));
}

void Plot::dot(double x, double y, std::string_view colour, double radius, double opacity) {
    if (std::isfinite(x_.share(x) + y_.share(y))) {
        marks_ += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}" fill="{}" opacity="{}"/>)", left_of(x),
                              top_of(y), radius, colour, opacity);
    }
}

void Plot::line(std::span<const double> xs, std::span<const double> ys, std::string_view colour, double width) {
    std::string points;
    for (std::size_t k = 0; k < xs.size(); ++k) {
        points += std::isfinite(x_.share(xs[k]) + y_.share(ys[k]))
                      ? fmt::format("{:.1f},{:.1f} ", left_of(xs[k]), top_of(ys[k]))
                      : "";
    }
    marks_ +=
        fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="{}"/>)", points, colour, width);
}

void Plot::segment(double x1, double y1, double x2, double y2, std::string_view colour, double width) {
    line(std::array{x1, x2}, std::array{y1, y2}, colour, width);
}

void Plot::segments(std::span<const std::array<double, 4>> ends, std::string_view colour, double width) {
    std::string path;
    for (const auto& [x1, y1, x2, y2] : ends) {
        path += fmt::format("M{:.1f} {:.1f} {:.1f} {:.1f}", left_of(x1), top_of(y1), left_of(x2), top_of(y2));
    }
    marks_ +=
        fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{}" stroke-linecap="round"/>)", path, colour, width);
}

void Plot::box(double x1, double y1, double x2, double y2, std::string_view colour) {
    if (std::isfinite(x1 + y1 + x2 + y2)) {
        marks_ += fmt::format(R"(<path d="M{:.1f} {:.1f}H{:.1f}V{:.1f}H{:.1f}z" fill="{}"/>)", left_of(x1), top_of(y1),
                              left_of(x2), top_of(y2), left_of(x1), colour);
    }
}

void Plot::label(double x, double y, std::string_view text, std::string_view colour) {
    marks_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="middle" fill="{}">{}</text>)", left_of(x),
                          top_of(y) + 4, colour, escaped(text));
}

void Plot::legend(std::string_view text, std::string_view colour) {
    legend_ += fmt::format(R"(<span><i style="background:{}"></i>{}</span> )", colour,
                           escaped(grammar::printable(text, legend_width)));
}

std::string Plot::frame() const {
    std::string svg =
        fmt::format(R"(<path d="M{} {}V{}H{}" fill="none" stroke="#333"/>)", left_, top_edge, bottom_edge, right_edge);
    for (const auto& [value, text] : ticks_of(x_, most_names_across)) {
        svg += fmt::format(
            R"(<path d="M{0:.1f} {1}v4" stroke="#333"/><text x="{0:.1f}" y="{2}" text-anchor="middle">{3}</text>)",
            left_of(value), bottom_edge, bottom_edge + 17, escaped(text));
    }
    for (const auto& [value, text] : ticks_of(y_, most_names_down)) {
        svg +=
            fmt::format(R"(<path d="M{} {:.1f}h-4" stroke="#333"/><text x="{}" y="{:.1f}" text-anchor="end">{}</text>)",
                        left_, top_of(value), left_ - 7, top_of(value) + 4, escaped(text));
    }
    return svg +
           fmt::format(
               R"svg(<text x="{}" y="{}" text-anchor="middle" class="axis">{}</text>)svg"
               R"svg(<text transform="translate(12 {}) rotate(-90)" text-anchor="middle" class="axis">{}</text>)svg",
               (left_ + right_edge) / 2, bottom_edge + 36, escaped(grammar::printable(x_.title, x_title_width)),
               (top_edge + bottom_edge) / 2, escaped(grammar::printable(y_.title, y_title_width)));
}

std::string Plot::figure(std::string_view title, std::string_view caption) const {
    return fmt::format("<figure><h3>{0}</h3><svg viewBox=\"0 0 440 312\" role=\"img\" aria-label=\"{0}\">{1}{2}</svg>"
                       "<figcaption>{3}{4}</figcaption></figure>\n",
                       escaped(title), marks_, frame(), legend_, escaped(caption));
}

} // namespace dcmc::report
