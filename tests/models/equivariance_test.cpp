// New units for the columns change a fit's parameters, and not the fit.

#include "tests/support.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace dcmc::tests {
namespace {

/// What may be done to the response, or without one to all columns alike. Other columns change freely.
enum class Freedom { None, Scale, ShiftAndScale };

/// Rounding can tip a search into the next minimum, where one row has crossed a kink. That changes less than this.
constexpr double objective_tolerance = 1e-3;
constexpr double prediction_tolerance = 1e-2;

struct Symmetry {
    std::string model;
    Freedom freedom = Freedom::ShiftAndScale;
    /// The objective is multiplied by this power of the scale. At 0, the scale's logarithm is added instead.
    double degree = 2;
    /// A constant in the unit of the response.
    std::string constant;
    /// A network has so many basins that rounding decides among them. Its columns are scaled by powers of 2.
    bool needs_exact_units = false;
};

/// A penalty ties the response to its unit, so those models are left with their features.
const std::vector<Symmetry>& symmetries() {
    static const std::vector<Symmetry> all{
        {"segmented"},
        {"segmented_rising"},
        {"peak"},
        {"growth_curve"},
        {"k_means"},
        {"mixture", Freedom::ShiftAndScale, 0, "least_sigma"},
        {"max_affine"},
        {"piecewise_affine"},
        {"monotone_concave", Freedom::ShiftAndScale, 1},
        {"censored", Freedom::Scale, 1},
        {"trimmed_squares", Freedom::ShiftAndScale, 2, "cutoff"},
        {"cauchy", Freedom::ShiftAndScale, 0},
        {"least_trimmed_squares"},
        {"tobit", Freedom::None},
        {"ordinal", Freedom::None},
        {"negative_binomial", Freedom::None},
        {"matrix_completion", Freedom::None},
    };
    return all;
}

struct Units {
    double shift = 0;
    double scale = 1;
};

/// Scales go from 1e-3 to 1e6, and shifts up to 1,000 times the column's range.
Units random_units(Random& random, const Numbers& column, Freedom freedom) {
    const auto [low, high] = std::ranges::minmax(column);
    const double scale = std::pow(10.0, 9 * random.uniform() - 3);
    const double shift = (high - low) * scale * std::pow(10.0, 3 * random.uniform()) * (random.below(2) == 0 ? -1 : 1);
    return freedom == Freedom::None ? Units() : Units{freedom == Freedom::Scale ? 0 : shift, scale};
}

/// Returns the units of the response.
Units change_units(Table& table, Random& random, const Symmetry& symmetry) {
    const Freedom freedom = symmetry.freedom;
    const bool has_response = table.columns.back().name == "y";
    const Units last =
        freedom == Freedom::None ? Units() : random_units(random, *table.columns.back().numbers, freedom);
    for (TableColumn& column : table.columns) {
        if (!column.codes.empty()) {
            continue;
        }
        const bool is_free = has_response && column.name != "y";
        Units units = is_free ? random_units(random, *column.numbers, Freedom::ShiftAndScale) : last;
        if (symmetry.needs_exact_units) {
            units = {.scale = std::exp2(std::round(std::log2(units.scale)))};
        }
        Numbers values = *column.numbers;
        std::ranges::for_each(values, [&](double& value) { value = units.shift + units.scale * value; });
        column.numbers = std::make_shared<const Numbers>(std::move(values));
    }
    return last;
}

void check_equivariance(const Symmetry& symmetry, int starts, int trials) {
    const Model model = gallery(symmetry.model);
    const Table table = data_of(model);
    const Fit fit = model.solve(&table, with_method(Method::Auto, starts));
    for (int seed = 0; seed < trials && fit.result.status != Status::Optimal; ++seed) {
        INFO(symmetry.model, ", seed ", seed);
        Random random(seed, symmetry.model.size());
        Table changed = table;
        const auto [shift, scale] = change_units(changed, random, symmetry);
        Settings settings = with_method(Method::Auto, starts);
        if (const std::string& name = symmetry.constant; !name.empty()) {
            settings.constants[name] = fmt::format("{}", scale * fit.constants.at(name).values[0]);
        }
        const Fit other = model.solve(&changed, settings);
        CHECK(other.result.status == Status::Stationary);
        const double objective = other.result.objective;
        const double restored =
            symmetry.degree == 0 ? objective - std::log(scale) : objective / std::pow(scale, symmetry.degree);
        CHECK(restored / fit.result.objective == near(1, objective_tolerance / 2));
        if (table.columns.back().name == "y" && symmetry.freedom != Freedom::None) {
            const Numbers before = fit.predict(table).psi[0];
            const Numbers after = other.predict(changed).psi[0];
            const auto [low, high] = std::ranges::minmax(before);
            double largest = 0;
            for (std::size_t i = 0; i < before.size(); ++i) {
                largest = std::max(largest, std::abs((after[i] - shift) / scale - before[i]));
            }
            CHECK(largest < prediction_tolerance * (high - low));
        }
    }
}

} // namespace

TEST_CASE("the gallery's models of raw columns give one fit in any units") {
    for (const Symmetry& symmetry : symmetries()) {
        check_equivariance(symmetry, 0, 2);
    }
}

TEST_CASE("its other nonconvex models standardize their features, and give one fit in any units of those") {
    for (const auto& entry : std::filesystem::directory_iterator(path_of("models"))) {
        const std::string name = entry.path().stem();
        if (entry.path().extension() != ".dcm" || std::ranges::count(symmetries(), name, &Symmetry::model) > 0) {
            continue;
        }
        INFO(name);
        const Model model = gallery(name);
        if (model.text().find(": standardized") != std::string::npos) {
            const bool is_network = name.ends_with("network") || name == "smooth_pieces";
            check_equivariance({.model = name, .freedom = Freedom::None, .needs_exact_units = is_network}, 2, 1);
        } else if (model.needs_data()) {
            const Table table = data_of(model);
            CHECK(model.solve(&table).result.status == Status::Optimal);
        }
    }
}

} // namespace dcmc::tests
