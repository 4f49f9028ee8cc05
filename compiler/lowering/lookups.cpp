#include "compiler/lowering/lookups.hpp"

#include "compiler/lowering/affine.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

/// Fewer numbers stay in a core's cache, where zeros cost next to nothing. So do those of a level with a fair share of
/// the rows.
constexpr Index least_sparse_indicators = 20'000;
constexpr Index rows_per_sparse_entry = 4;

/// The most numbers in the indicators of entries that are computed in every row. They take 2 GB.
constexpr Index most_dense_indicators = 250'000'000;

} // namespace

Lookups::Levels& Lookups::levels_of(int offset) {
    const auto [place, is_new] = levels_.try_emplace(offset);
    Levels& levels = place->second;
    if (is_new) {
        const runtime::Column offsets = builder_->values_of(offset);
        std::vector<std::pair<Index, std::int32_t>> sorted;
        sorted.reserve(offsets->size());
        for (std::int32_t row = 0; row < std::ssize(*offsets); ++row) {
            sorted.emplace_back(static_cast<Index>((*offsets)[row]), row);
        }
        std::ranges::sort(sorted);
        for (const auto& [own, row] : sorted) {
            if (levels.offsets.empty() || levels.offsets.back() != own) {
                levels.offsets.push_back(own);
                levels.rows.emplace_back();
            }
            levels.rows.back().push_back(row);
        }
        levels.gates.assign(levels.offsets.size(), none);
    }
    return levels;
}

runtime::DataColumn Lookups::dense_indicator(const std::vector<std::int32_t>& rows) const {
    std::vector<double> values(builder_->data().rows);
    std::ranges::for_each(rows, [&](std::int32_t row) { values[row] = 1; });
    return {std::make_shared<const std::vector<double>>(std::move(values))};
}

int Lookups::column_of(Levels& levels, Index level) {
    if (levels.first_column == none) {
        const Index all_rows = builder_->data().rows;
        const bool is_small = all_rows * std::ssize(levels.rows) < least_sparse_indicators;
        std::vector<runtime::DataColumn> columns;
        for (const std::vector<std::int32_t>& rows : levels.rows) {
            const Index count = std::ssize(rows);
            if (is_small || count * rows_per_sparse_entry > all_rows) {
                columns.push_back(dense_indicator(rows));
                continue;
            }
            const runtime::NonzeroPool::Room room = pool_.make_room(count);
            std::ranges::copy(rows, room.rows);
            std::fill_n(room.values, count, 1.0);
            columns.push_back({.sparse = pool_.take(count, 0)});
        }
        levels.first_column = builder_->add_indicators(std::move(columns));
    }
    return static_cast<int>(levels.first_column + level);
}

int Lookups::gate_of(Levels& levels, Index level) {
    if (levels.gates[level] == none) {
        if (builder_->data().rows * level > most_dense_indicators) {
            builder_->fail_at_limit(
                fmt::format("this takes more than {} numbers to compute every entry in every row, the limit",
                            most_dense_indicators),
                "index the parameters first, as in f(a[g]), and not the result");
        }
        levels.gates[level] = builder_->input(builder_->add_columns({dense_indicator(levels.rows[level])}));
    }
    return levels.gates[level];
}

int Lookups::entry(const std::vector<int>& array, Index first, int offset) {
    CircuitBuilder& builder = *builder_;
    if (const std::optional<double> fixed = builder.value_of(offset)) {
        return array[first + static_cast<Index>(*fixed)];
    }
    Levels& levels = levels_of(builder.known(offset));
    runtime::Form form;
    std::vector<double> constants(builder.data().rows);
    std::vector<Summand> summands;
    for (Index level = 0; level < std::ssize(levels.offsets); ++level) {
        const int gate = array[first + levels.offsets[level]];
        const Affine affine = builder.value_of(gate) ? Affine{builder[gate].constant} : affine_of(builder, gate);
        if (affine.form.empty() && !builder.value_of(gate)) {
            summands.push_back({1, gate, gate_of(levels, level)});
            continue;
        }
        for (const runtime::FormEntry& own : affine.form) {
            form.push_back({column_of(levels, level), own.parameter, own.coefficient});
        }
        std::ranges::for_each(levels.rows[level], [&](std::int32_t row) { constants[row] = affine.constant; });
    }
    summands.insert(summands.end(),
                    {{1, builder.linear(std::move(form))}, {1, builder.known_from(std::move(constants))}});
    return builder.sum(0, summands);
}

} // namespace dcmc::compiler
