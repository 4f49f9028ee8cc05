// The map of a term over the data: products with its dense and its sparse columns.

#include "runtime/design/bordered_factor.hpp"
#include "runtime/design/data_forms.hpp"
#include "runtime/support/parallel.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace dcmc::runtime::linear {
namespace {

/// A centre only has to lie among the values. It is the median of a few: at least so many, and one in so many rows.
constexpr Index least_centre_sample = 5;
constexpr Index most_centre_sample = 63;
constexpr Index rows_per_centre_sample = 256;
/// So many columns at a time make a product of matrices quick, and their copy small.
constexpr Index columns_per_update = 256;
/// A thread takes so many sparse columns at a time. Fewer are not worth waking it.
constexpr Index sparse_columns_per_task = 512;

/// A column that is near enough to 0 already keeps the centre 0.
double centre_of(const std::vector<double>& values) {
    const Index rows = std::ssize(values);
    const Index count =
        std::min(rows, std::clamp(rows / rows_per_centre_sample, least_centre_sample, most_centre_sample));
    // Neighbours share a cache line, which counts where the columns are many and short.
    const Index stride = count == least_centre_sample ? 1 : rows / count;
    std::array<double, most_centre_sample> sample; // NOLINT(cppcoreguidelines-pro-type-member-init)
    Index positive = 0;
    Index negative = 0;
    for (Index k = 0; k < count; ++k) {
        sample[k] = values[k * stride];
        positive += sample[k] > 0 ? 1 : 0;
        negative += sample[k] < 0 ? 1 : 0;
    }
    if (std::max(positive, negative) < count - count / 6) {
        return 0;
    }
    std::nth_element(sample.begin(), sample.begin() + count / 2, sample.begin() + count);
    return sample[count / 2];
}

class DataMap final : public FormMap {
public:
    DataMap(const Term& term, std::span<const int> intercepts, int threads)
        : basis_(term.basis), ones_(term.rows, 1.0), data_{term.rows, threads, {{ones_.data()}}} {
        const std::span<const Column> dense = basis_->dense_columns();
        const std::span<const DataColumn> mixed = basis_->mixed_columns();
        const bool is_centred = !intercepts.empty();
        std::vector<int> places(basis_->columns(), none);
        for (Index c = 0; c < basis_->columns(); ++c) {
            if (const Column& column = mixed.empty() ? dense[c] : mixed[c].dense; column != nullptr) {
                places[c] = static_cast<int>(data_.columns.size());
                data_.columns.push_back({column->data(), is_centred ? centre_of(*column) : 0});
            }
        }
        for (std::size_t f = 0; f < term.forms.size(); ++f) {
            DataForm& form = data_.forms.emplace_back();
            form.dense.reserve(std::min(term.forms[f].size(), data_.columns.size()));
            form.sparse.reserve(mixed.empty() ? 0 : term.forms[f].size());
            Intercept intercept;
            for (const auto& [column, parameter, coefficient] : term.forms[f]) {
                double centre = 0;
                if (column == none || places[column] != none) {
                    form.dense.push_back({column == none ? 0 : places[column], parameter, coefficient});
                    centre = data_.columns[form.dense.back().column].centre;
                } else {
                    const auto& [rows, values, shift, owner] = mixed[column].sparse;
                    centre = is_centred ? shift : 0;
                    form.sparse.push_back({rows.data(), values.data(), static_cast<int>(rows.size()), parameter,
                                           coefficient, shift - centre});
                }
                if (centre != 0) {
                    intercept.centres.push_back({none, parameter, coefficient * centre});
                } else if (is_centred && parameter == intercepts[f]) {
                    intercept.own = {none, parameter, coefficient};
                }
            }
            if (is_centred) {
                intercepts_.push_back(std::move(intercept));
            }
        }
    }

private:
    struct Intercept {
        FormEntry own;
        Form centres;
    };

    /// The dense columns that some chosen entry reads, and for each of all columns its place among them.
    struct Chosen {
        std::vector<CentredColumn> columns;
        std::vector<int> places;
    };

    template <typename Predicate> [[nodiscard]] Chosen choose(Predicate is_chosen) const {
        Chosen chosen{{}, std::vector<int>(data_.columns.size(), none)};
        for (const DataForm& form : data_.forms) {
            for (const DenseEntry& entry : form.dense) {
                if (is_chosen(entry.parameter) && chosen.places[entry.column] == none) {
                    chosen.places[entry.column] = static_cast<int>(chosen.columns.size());
                    chosen.columns.push_back(data_.columns[entry.column]);
                }
            }
        }
        return chosen;
    }

    void apply(const Vector& step, Matrix& forms) const override {
        const Chosen chosen = choose([&](int parameter) { return step[parameter] != 0; });
        Matrix factors = Matrix::Zero(std::ssize(chosen.columns), std::ssize(data_.forms));
        forms.setZero(data_.rows, factors.cols());
        for (Index f = 0; f < factors.cols(); ++f) {
            for (const auto& [column, parameter, coefficient] : data_.forms[f].dense) {
                if (step[parameter] != 0) {
                    factors(chosen.places[column], f) += coefficient * step[parameter];
                }
            }
            add_sparse(data_.forms[f], step, forms.col(f));
        }
        add_combinations(chosen.columns, factors, forms, data_.threads);
    }

    static void add_sparse(const DataForm& form, const Vector& step, Eigen::Ref<Vector> in_rows) {
        double shared = 0;
        double* total = in_rows.data();
        for (const auto& [rows, values, count, parameter, coefficient, shift] : form.sparse) {
            const double factor = coefficient * step[parameter];
            shared += factor * shift;
            for (int k = 0, end = factor == 0 ? 0 : count; k < end; ++k) {
                total[rows[k]] += factor * values[k];
            }
        }
        if (shared != 0) {
            in_rows.array() += shared;
        }
    }

    void add_slopes(const Matrix& adjoints, const Layout* only, Vector& net, Vector* gross) const override {
        const auto is_wanted = [&](int parameter) { return only == nullptr || only->places[parameter] != none; };
        const Chosen chosen = choose(is_wanted);
        Matrix nets;
        Matrix grosses;
        transposed_products(chosen.columns, adjoints, nets, gross == nullptr ? nullptr : &grosses, data_.threads);
        for (Index f = 0; f < adjoints.cols(); ++f) {
            for (const auto& [column, parameter, coefficient] : data_.forms[f].dense) {
                if (const int place = chosen.places[column]; place != none) {
                    net[parameter] += coefficient * nets(place, f);
                    if (gross != nullptr) {
                        (*gross)[parameter] += std::abs(coefficient) * grosses(place, f);
                    }
                }
            }
            if (!data_.forms[f].sparse.empty()) {
                add_sparse_slopes(data_.forms[f].sparse, adjoints.col(f), is_wanted, net, gross);
            }
        }
    }

    template <typename Predicate>
    void add_sparse_slopes(std::span<const SparseColumnEntry> entries, const Eigen::Ref<const Vector>& adjoints,
                           Predicate is_wanted, Vector& net, Vector* gross) const {
        const Slope ones{adjoints.sum(), adjoints.lpNorm<1>()};
        const Index size = std::ssize(entries);
        slopes_.resize(size);
        const auto find_slopes = [&, in_rows = adjoints.data()](Index task, int) {
            for (Index e = task * sparse_columns_per_task; e < std::min(size, (task + 1) * sparse_columns_per_task);
                 ++e) {
                const SparseColumnEntry& entry = entries[e];
                Slope own;
                if (gross == nullptr) {
                    own.net = is_wanted(entry.parameter) ? entry.dot(in_rows) : 0;
                } else {
                    for (int k = 0; k < entry.count; ++k) {
                        const double term = entry.values[k] * in_rows[entry.rows[k]];
                        own = {own.net + term, own.gross + std::abs(term)};
                    }
                }
                slopes_[e] = own;
            }
        };
        parallel_for((size + sparse_columns_per_task - 1) / sparse_columns_per_task, data_.threads, find_slopes);
        for (Index e = 0; e < size; ++e) {
            const SparseColumnEntry& entry = entries[e];
            net[entry.parameter] += entry.coefficient * (slopes_[e].net + entry.shift * ones.net);
            if (gross != nullptr) {
                (*gross)[entry.parameter] +=
                    std::abs(entry.coefficient) * (slopes_[e].gross + std::abs(entry.shift) * ones.gross);
            }
        }
    }

    void add_squares(const Vector& weights, Vector& squares) const override {
        std::vector<double> of_columns;
        for (const CentredColumn& column : data_.columns) {
            of_columns.push_back(weighted_squares(column, weights));
        }
        for (const DataForm& form : data_.forms) {
            for (const auto& [column, parameter, coefficient] : form.dense) {
                squares[parameter] += coefficient * coefficient * of_columns[column];
            }
            for (const auto& [rows, values, count, parameter, coefficient, shift] : form.sparse) {
                double total = shift * shift * of_columns[0];
                for (int k = 0; k < count; ++k) {
                    total += weights[rows[k]] * values[k] * (values[k] + 2 * shift);
                }
                squares[parameter] += coefficient * coefficient * total;
            }
        }
    }

    void add_row_squares(const Vector& weights, Vector& squares) const override {
        for (const auto& [column, parameter, coefficient] : data_.forms[0].dense) {
            if (const auto [values, centre] = data_.columns[column]; weights[parameter] != 0) {
                squares.array() += weights[parameter] * coefficient * coefficient *
                                   (Eigen::Map<const Eigen::ArrayXd>(values, data_.rows) - centre).square();
            }
        }
        for (const auto& [rows, values, count, parameter, coefficient, shift] : data_.forms[0].sparse) {
            for (int k = 0; k < count && weights[parameter] != 0; ++k) {
                squares[rows[k]] += weights[parameter] * coefficient * coefficient * values[k] * values[k];
            }
        }
    }

    void add_row_gram(const Vector& weights, Matrix& gram) const override {
        const DataForm& form = data_.forms[0];
        for (Index first = 0; first < std::ssize(form.dense); first += columns_per_update) {
            Matrix scaled(data_.rows, std::min(columns_per_update, std::ssize(form.dense) - first));
            for (Index c = 0; c < scaled.cols(); ++c) {
                const auto& [column, parameter, coefficient] = form.dense[first + c];
                const auto [values, centre] = data_.columns[column];
                scaled.col(c) = coefficient * std::sqrt(weights[parameter]) *
                                (Eigen::Map<const Eigen::ArrayXd>(values, data_.rows) - centre);
            }
            add_outer_products(scaled, 1, gram);
        }
        for (const auto& [rows, values, count, parameter, coefficient, shift] : form.sparse) {
            for (int b = 0; b < count; ++b) {
                const double factor = weights[parameter] * coefficient * coefficient * values[b];
                for (int a = b; a < count; ++a) {
                    gram(rows[a], rows[b]) += factor * values[a];
                }
            }
        }
    }

    [[nodiscard]] bool has_shifts() const override {
        return std::ranges::any_of(data_.forms, [](const DataForm& form) {
            return std::ranges::any_of(form.sparse, [](const SparseColumnEntry& entry) { return entry.shift != 0; });
        });
    }

    void assemble(const RowCurvature& curvature, Assembly& assembly) const override {
        assemble_data(data_, curvature, assembly);
    }

    void count_work(const RowCurvature& curvature, const Layout& layout, Shortcuts shortcuts,
                    AssemblyWork& work) const override {
        count_data_work(data_, curvature, layout, shortcuts, work);
    }

    void add_footprints(std::span<Footprint> footprints) const override {
        for (const DataForm& form : data_.forms) {
            for (const DenseEntry& entry : form.dense) {
                footprints[entry.parameter].dense += static_cast<double>(data_.rows);
            }
            for (const SparseColumnEntry& entry : form.sparse) {
                footprints[entry.parameter].sparse += entry.count;
            }
        }
    }

    [[nodiscard]] std::vector<ParameterColumn> columns(Index parameters) const override {
        std::vector<ParameterColumn> all(parameters);
        bool repeats = false;
        const auto put = [&](int parameter, const ParameterColumn& column) {
            repeats = std::exchange(all[parameter], column).coefficient != 0 || repeats;
        };
        for (int f = 0; f < std::ssize(data_.forms); ++f) {
            for (const auto& [column, parameter, coefficient] : data_.forms[f].dense) {
                const auto [values, centre] = data_.columns[column];
                put(parameter, {nullptr, values, static_cast<int>(data_.rows), f, coefficient, centre});
            }
            for (const auto& [rows, values, count, parameter, coefficient, shift] : data_.forms[f].sparse) {
                put(parameter, {rows, values, count, f, coefficient, 0, coefficient * shift});
            }
        }
        return repeats ? std::vector<ParameterColumn>() : all;
    }

    void move_intercepts(Vector& theta, double sign) const override {
        for (const auto& [own, centres] : intercepts_) {
            long double total = 0;
            for (const FormEntry& entry : centres) {
                total += static_cast<long double>(entry.coefficient) * theta[entry.parameter];
            }
            theta[own.parameter] = static_cast<double>(theta[own.parameter] + sign * total / own.coefficient);
        }
    }

    std::shared_ptr<const Basis> basis_;
    std::vector<double> ones_;
    DataForms data_;
    std::vector<Intercept> intercepts_;
    /// Scratch: a slope for each sparse entry of a form.
    mutable std::vector<Slope> slopes_;
};

} // namespace

std::unique_ptr<FormMap> data_map(const Term& term, std::span<const int> intercepts, int threads) {
    return std::make_unique<DataMap>(term, intercepts, threads);
}

} // namespace dcmc::runtime::linear
