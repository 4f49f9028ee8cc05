#include "runtime/search/reduction.hpp"

#include "runtime/support/random.hpp"

#include <map>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// It leaves the forms alone.
void keep_rows(Term& term, const std::vector<Index>& rows) {
    const auto kept = [&](const Column& column) {
        std::vector<double> values(rows.size());
        std::ranges::transform(rows, values.begin(), [&](Index row) { return (*column)[row]; });
        return std::make_shared<const std::vector<double>>(std::move(values));
    };
    std::ranges::transform(term.columns, term.columns.begin(), kept);
    term.weights = kept(term.weights);
    term.rows = std::ssize(rows);
}

/// Keeps the columns that the circuit or a form still reads.
void drop_unread_columns(Term& term) {
    std::map<int, int> places{{none, none}};
    const auto each_use = [&](auto visit) {
        for (Gate& gate : term.circuit) {
            if (gate.op == Op::Column) {
                visit(gate.input);
            }
        }
        for (Form& form : term.forms) {
            std::ranges::for_each(form, visit, &FormEntry::slot);
        }
    };
    each_use([&](int slot) { places.emplace(slot, none); });
    std::vector<Column> columns;
    for (auto& [slot, place] : places) {
        if (slot != none) {
            place = static_cast<int>(columns.size());
            columns.push_back(term.columns[slot]);
        }
    }
    each_use([&](int& slot) { slot = places.at(slot); });
    term.columns = std::move(columns);
}

/// Keeps the rows in which some form has an entry.
void drop_constant_rows(Term& term) {
    std::vector<Index> rows;
    for (const Form& form : term.forms) {
        std::ranges::transform(form, std::back_inserter(rows), &FormEntry::slot);
    }
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    for (Form& form : term.forms) {
        for (FormEntry& entry : form) {
            entry.slot = static_cast<int>(std::ranges::lower_bound(rows, entry.slot) - rows.begin());
        }
    }
    keep_rows(term, rows);
}

} // namespace

Index data_rows(const Program& program) {
    const auto term = std::ranges::find(program.terms, true, &Term::over_data);
    return term == program.terms.end() ? 0 : term->rows;
}

Program sample_rows(const Program& program, Index rows, std::uint64_t seed) {
    const Index all = data_rows(program);
    Random random(seed, all);
    std::vector<Index> chosen(rows);
    for (Index k = 0; k < rows; ++k) {
        chosen[k] = k * all / rows + random.below((k + 1) * all / rows - k * all / rows);
    }
    Program sample = select_rows(program, chosen);
    for (Term& term : sample.terms) {
        if (term.over_data) {
            std::vector<double> weights = *term.weights;
            const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
            std::ranges::transform(weights, weights.begin(), [&](double weight) { return weight / total; });
            term.weights = std::make_shared<const std::vector<double>>(std::move(weights));
        }
    }
    return sample;
}

Program select_rows(const Program& program, const std::vector<Index>& rows) {
    Program selection = program;
    for (Term& term : selection.terms) {
        if (term.over_data) {
            keep_rows(term, rows);
        }
    }
    return selection;
}

Program restrict_parameters(const Program& program, std::span<const int> kept) {
    Program restricted{{}, {}, program.constant};
    std::vector<int> places(program.parameters.size(), none);
    for (const int j : kept) {
        places[j] = static_cast<int>(restricted.parameters.size());
        restricted.parameters.push_back(program.parameters[j]);
        restricted.parameters.back().fused_with.clear();
    }
    for (Term term : program.terms) {
        for (Form& form : term.forms) {
            const FormEntry first = form.front();
            std::erase_if(form, [&](const FormEntry& entry) { return places[entry.parameter] == none; });
            for (FormEntry& entry : form) {
                entry.parameter = places[entry.parameter];
            }
            if (form.empty() && term.over_data) { // A form over the data needs an entry, for its design.
                form.push_back({first.slot, 0, 0});
            }
        }
        term.over_data ? drop_unread_columns(term) : drop_constant_rows(term);
        if (term.rows > 0) {
            restricted.terms.push_back(std::move(term));
        }
    }
    return restricted;
}

} // namespace dcmc::runtime
