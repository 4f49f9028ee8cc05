// The map of like summands, such as the differences of a chain: each row has a few entries of its own.

#include "runtime/design/form_map.hpp"

#include <cmath>
#include <numeric>

namespace dcmc::runtime::linear {
namespace {

class SummandMap final : public FormMap {
public:
    explicit SummandMap(const Term& term)
        : rows_(term.rows), forms_(std::ssize(term.forms)), starts_(rows_ * forms_ + 1) {
        for (Index f = 0; f < forms_; ++f) {
            for (const FormEntry& entry : term.forms[f]) {
                entries_.push_back({static_cast<int>(f * rows_ + entry.column), entry.parameter, entry.coefficient});
                ++starts_[entries_.back().cell + 1];
            }
        }
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    }

private:
    /// A cell is a row of a form: row + form * rows.
    struct Entry {
        int cell = 0;
        int parameter = none;
        double coefficient = 0;
    };

    struct Placed {
        Index place = 0;
        double value = 0;
    };

    [[nodiscard]] std::span<const Entry> entries_of(Index cell) const {
        return {entries_.begin() + starts_[cell], entries_.begin() + starts_[cell + 1]};
    }

    void apply(const Vector& step, Matrix& forms) const override {
        forms.setZero(rows_, forms_);
        for (const auto& [cell, parameter, coefficient] : entries_) {
            forms.data()[cell] += coefficient * step[parameter];
        }
    }

    void add_slopes(const Matrix& adjoints, const Layout* /*only*/, Vector& net, Vector* gross) const override {
        for (const auto& [cell, parameter, coefficient] : entries_) {
            const double term = coefficient * adjoints.data()[cell];
            net[parameter] += term;
            if (gross != nullptr) {
                (*gross)[parameter] += std::abs(term);
            }
        }
    }

    void add_squares(const Vector& weights, Vector& squares) const override {
        for (const auto& [cell, parameter, coefficient] : entries_) {
            squares[parameter] += weights[cell % rows_] * coefficient * coefficient;
        }
    }

    void add_row_squares(const Vector& weights, Vector& squares) const override {
        for (const auto& [cell, parameter, coefficient] : std::span(entries_).first(starts_[rows_])) {
            squares[cell] += weights[parameter] * coefficient * coefficient;
        }
    }

    void gather(Index cell, double factor, const Layout& layout, std::vector<Placed>& placed) const {
        for (const Entry& entry : entries_of(cell)) {
            if (const int place = layout.places[entry.parameter]; place != none) {
                placed.push_back({place, factor * entry.coefficient});
            }
        }
    }

    /// Calls `visit(weight, v)` for each part weight * v v^T of A^T C A.
    template <typename Visit> void each_part(const RowCurvature& curvature, const Layout& layout, Visit visit) const {
        std::vector<Placed> placed;
        for (Index cell = 0; cell < rows_ * forms_; ++cell) {
            placed.clear();
            gather(cell, 1, layout, placed);
            visit(curvature.diagonal().data()[cell], placed);
        }
        for (const auto& [sign, forms, vectors] : curvature.couplings()) {
            for (Index row = 0; row < rows_; ++row) {
                placed.clear();
                for (Index k = 0; k < vectors.cols(); ++k) {
                    gather(forms[k] * rows_ + row, vectors(row, k), layout, placed);
                }
                visit(sign, placed);
            }
        }
    }

    void assemble(const RowCurvature& curvature, Assembly& assembly) const override {
        each_part(curvature, assembly.layout, [&](double weight, std::vector<Placed>& placed) {
            for (const auto& [place, value] : placed) {
                assembly.add_square(place, weight * value * value);
            }
            if (assembly.shortcuts.omits_sparse_pairs) {
                std::erase_if(placed, [&](const Placed& entry) { return !assembly.is_dense(entry.place); });
            }
            for (std::size_t a = 1; a < placed.size(); ++a) {
                for (std::size_t b = 0; b < a; ++b) {
                    assembly.add_pair(placed[a].place, placed[b].place, weight * placed[a].value * placed[b].value);
                }
            }
        });
    }

    void count_work(const RowCurvature& curvature, const Layout& layout, Shortcuts shortcuts,
                    AssemblyWork& work) const override {
        each_part(curvature, layout, [&](double, const std::vector<Placed>& placed) {
            const auto all = static_cast<double>(placed.size());
            const auto sparse = static_cast<double>(
                std::ranges::count_if(placed, [&](const Placed& entry) { return entry.place >= layout.dense; }));
            const double paired = shortcuts.omits_sparse_pairs ? all - sparse : all;
            work.scattered += all + paired * (paired - 1) / 2;
            work.listed += shortcuts.omits_sparse_pairs ? 0 : sparse * (sparse - 1) / 2;
        });
    }

    void add_footprints(std::span<Footprint> footprints) const override {
        for (const Entry& entry : entries_) {
            ++footprints[entry.parameter].sparse;
        }
    }

    Index rows_;
    Index forms_;
    /// In order of cell, with the first of each.
    std::vector<Entry> entries_;
    std::vector<int> starts_;
};

} // namespace

std::unique_ptr<FormMap> summand_map(const Term& term) {
    return std::make_unique<SummandMap>(term);
}

} // namespace dcmc::runtime::linear
