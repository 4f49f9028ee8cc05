#include "compiler/api/partition.hpp"

#include "compiler/api/folds.hpp"
#include "compiler/data/read/errors.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <numeric>
#include <set>
#include <utility>

namespace dcmc::api {

Partition::Partition(const Table& table, const CrossValidationPlan& plan, Selection selection, std::uint64_t seed,
                     int first_repeat)
    : table_(table), plan_(plan), selection_(std::move(selection)) {
    if (plan_.folds > std::ssize(selection_.rows)) {
        data::fail_in(table.name, 0, fmt::format("{} rows cannot make {} folds", selection_.rows.size(), plan_.folds));
    }
    if (const std::size_t groups = std::set(selection_.groups.begin(), selection_.groups.end()).size();
        groups > 0 && std::cmp_less(groups, plan_.folds)) {
        data::fail_in(table.name, 0, fmt::format("{} groups cannot make {} folds", groups, plan_.folds));
    }
    for (int repeat = 0; repeat < plan_.repeats; ++repeat) {
        folds_.push_back(deal(seed, first_repeat + repeat));
    }
}

std::vector<int> Partition::deal(std::uint64_t seed, int repeat) const {
    std::vector<Index> groups = selection_.groups;
    if (groups.empty() && !plan_.is_ordered) {
        const VariableEncoding* response = selection_.encoding.find(VariableEncoding::Role::Response);
        const std::vector<int> all =
            deal_folds(table_.rows(), response == nullptr ? nullptr : &table_.columns[response->columns[0].position],
                       plan_.folds, seed, repeat);
        std::vector<int> folds;
        std::ranges::transform(selection_.rows, std::back_inserter(folds), [&](Index row) { return all[row]; });
        return folds;
    }
    if (groups.empty()) {
        groups.resize(selection_.rows.size());
        std::iota(groups.begin(), groups.end(), 0);
    }
    return plan_.is_ordered ? cut_in_order(groups, plan_.folds) : deal_groups(groups, plan_.folds, seed, repeat);
}

Selection Partition::training_of(int split) const {
    Selection training{selection_.encoding};
    const int held_out = split % plan_.folds;
    for (std::size_t k = 0; k < selection_.rows.size(); ++k) {
        if (const int fold = folds_[split / plan_.folds][k]; plan_.is_ordered ? fold < held_out : fold != held_out) {
            training.rows.push_back(selection_.rows[k]);
            if (!selection_.groups.empty()) {
                training.groups.push_back(selection_.groups[k]);
            }
        }
    }
    return training;
}

data::Rows Partition::held_out_of(int split) const {
    data::Rows held_out;
    for (std::size_t k = 0; k < selection_.rows.size(); ++k) {
        if (folds_[split / plan_.folds][k] == split % plan_.folds) {
            held_out.push_back(selection_.rows[k]);
        }
    }
    return held_out;
}

double Partition::weight_of(const data::Rows& rows) const {
    const VariableEncoding* weights = selection_.encoding.find(VariableEncoding::Role::Weights);
    double weight = 0;
    for (const Index row : rows) {
        weight += weights == nullptr ? 1 : table_.columns[weights->columns[0].position].number(row);
    }
    return weight;
}

} // namespace dcmc::api
