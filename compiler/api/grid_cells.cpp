#include "compiler/api/grid_cells.hpp"

#include "compiler/data/read/errors.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <map>
#include <set>

namespace dcmc::api {
namespace {

/// Every cell is elaborated before the first fit.
constexpr std::size_t max_cells = 100'000;

} // namespace

std::vector<CrossValidation::Cell> cells_of(const CrossValidationPlan& plan) {
    std::vector<CrossValidation::Cell> cells(1);
    std::set<std::string> names;
    for (const auto& [name, values] : plan.grid) {
        if (!names.insert(name).second || values.empty() || cells.size() * values.size() > max_cells) {
            data::fail_in("--grid " + name, 0,
                          fmt::format("a grid names each constant once, with 1 to {} cells in all", max_cells));
        }
        std::vector<CrossValidation::Cell> longer;
        for (const CrossValidation::Cell& cell : cells) {
            for (const std::string& value : values) {
                longer.emplace_back(cell).values.push_back(value);
            }
        }
        cells = std::move(longer);
    }
    return cells;
}

std::vector<std::vector<std::size_t>> lines_along(const std::vector<CrossValidation::Cell>& cells,
                                                  std::optional<std::size_t> axis) {
    std::map<std::vector<std::string>, std::vector<std::size_t>> by_others;
    for (std::size_t c = 0; c < cells.size(); ++c) {
        std::vector<std::string> others = cells[c].values;
        if (axis) {
            others[*axis].clear();
        }
        if (cells[c].failure.empty()) {
            by_others[others].push_back(c);
        }
    }
    std::vector<std::vector<std::size_t>> lines;
    std::ranges::transform(by_others, std::back_inserter(lines), [](const auto& entry) { return entry.second; });
    return lines;
}

} // namespace dcmc::api
