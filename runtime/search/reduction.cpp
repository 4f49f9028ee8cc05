#include "runtime/search/reduction.hpp"

#include "runtime/support/invariant.hpp"
#include "runtime/support/random.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// The rows in which no form has an entry only add a constant.
void drop_constant_rows(Term& term) {
    std::vector<int> columns;
    for (const Form& form : term.forms) {
        std::ranges::transform(form, std::back_inserter(columns), &FormEntry::column);
    }
    std::ranges::sort(columns);
    std::vector<Index> rows(term.rows);
    std::iota(rows.begin(), rows.end(), 0);
    if (std::erase_if(rows, [&](Index row) { return term.basis->is_zero_in(row, columns); }) > 0) {
        term.keep_rows(rows);
    }
}

Column with_sum_one(const Column& weights) {
    std::vector<double> shares = *weights;
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    std::ranges::transform(shares, shares.begin(), [&](double weight) { return weight / total; });
    return std::make_shared<const std::vector<double>>(std::move(shares));
}

} // namespace

Program select_observations(const Program& program, std::span<const Index> rows, Weighting weighting) {
    Program selection = program;
    for (Term& term : selection.terms) {
        if (term.is_observed()) {
            term.keep_rows(rows);
            term.weights = weighting == Weighting::SumToOne ? with_sum_one(term.weights) : term.weights;
        }
    }
    return selection;
}

Program sample_observations(const Program& program, Index rows, std::uint64_t seed) {
    const Index all = program.observations();
    DCMC_INVARIANT(0 < rows && rows <= all);
    Random random(seed, all);
    std::vector<Index> chosen(rows);
    for (Index k = 0; k < rows; ++k) {
        chosen[k] = k * all / rows + random.below((k + 1) * all / rows - k * all / rows);
    }
    return select_observations(program, chosen, Weighting::SumToOne);
}

Program restrict_parameters(const Program& program, std::span<const int> kept) {
    Program restricted{.constant = program.constant};
    std::vector<int> places(program.parameters.size(), none);
    for (const int j : kept) {
        places[j] = static_cast<int>(restricted.parameters.size());
        restricted.parameters.push_back(program.parameters[j]);
        restricted.parameters.back().fused_with.clear();
    }
    for (Term term : program.terms) {
        for (Form& form : term.forms) {
            std::erase_if(form, [&](const FormEntry& entry) { return places[entry.parameter] == none; });
            for (FormEntry& entry : form) {
                entry.parameter = places[entry.parameter];
            }
        }
        drop_constant_rows(term);
        if (term.rows > 0) {
            restricted.terms.push_back(std::move(term));
        }
    }
    return restricted;
}

} // namespace dcmc::runtime
