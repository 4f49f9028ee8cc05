#include "runtime/reduction.hpp"

#include "runtime/random.hpp"

#include <map>
#include <numeric>

namespace dcmc::runtime {
namespace {

Column rows_of(const Column& column, const std::vector<Index>& rows, double factor = 1) {
    std::vector<double> values(rows.size());
    std::ranges::transform(rows, values.begin(), [&](Index row) { return factor * (*column)[row]; });
    return std::make_shared<const std::vector<double>>(std::move(values));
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
    for (Column& column : term.columns) {
        column = rows_of(column, rows);
    }
    term.weights = rows_of(term.weights, rows);
    term.rows = std::ssize(rows);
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
    Program sample = program;
    for (Term& term : sample.terms) {
        if (!term.over_data) {
            continue;
        }
        for (Column& column : term.columns) {
            column = rows_of(column, chosen);
        }
        const Column weights = rows_of(term.weights, chosen);
        term.weights = rows_of(term.weights, chosen, 1 / std::accumulate(weights->begin(), weights->end(), 0.0));
        term.rows = rows;
    }
    return sample;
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
