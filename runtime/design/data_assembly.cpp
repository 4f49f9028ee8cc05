// A^T C A for a term over the data. For each pair of forms (k, l) it is X_k^T diag(C_kl) X_l, in three parts: dense
// columns with each other in blocks, sparse columns with dense ones by their nonzeros, and sparse ones with each other
// row by row.

#include "runtime/design/data_forms.hpp"

#include <cmath>
#include <numeric>

namespace dcmc::runtime::linear {
namespace {

/// A sample takes runs of so many rows, which are a few cache lines of each column.
constexpr Index sampled_run = 64;

/// The entries of one form that an assembly pairs.
struct Members {
    struct InRow {
        int place = 0;
        double value = 0;
    };

    /// Their `parameter` is their place, and they are in order of it.
    std::vector<DenseEntry> dense;
    std::vector<SparseColumnEntry> sparse;
    /// The sparse ones again, row by row.
    std::vector<Index> starts;
    std::vector<InRow> in_rows;

    Members(const DataForm& form, const Layout& layout, Shortcuts shortcuts) {
        const auto take = [&](const auto& entries, auto& taken) {
            for (auto entry : entries) {
                entry.parameter = layout.places[entry.parameter];
                if (entry.parameter != none && (entry.parameter < layout.dense || !shortcuts.omits_sparse_pairs)) {
                    taken.push_back(entry);
                }
            }
        };
        take(form.dense, dense);
        take(form.sparse, sparse);
        std::ranges::stable_sort(dense, {}, &DenseEntry::parameter);
    }

    void list_rows(Index rows) {
        if (sparse.empty()) {
            return;
        }
        std::ranges::stable_sort(sparse, {}, &SparseColumnEntry::parameter);
        starts.assign(rows + 2, 0);
        for (const SparseColumnEntry& entry : sparse) {
            std::for_each_n(entry.rows, entry.count, [&](int row) { ++starts[row + 2]; });
        }
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        in_rows.resize(starts.back());
        for (const SparseColumnEntry& entry : sparse) {
            for (int k = 0; k < entry.count; ++k) {
                in_rows[starts[entry.rows[k] + 1]++] = {entry.parameter, entry.coefficient * entry.values[k]};
            }
        }
    }

    [[nodiscard]] std::span<const InRow> row(Index i) const {
        return {in_rows.begin() + starts[i], in_rows.begin() + starts[i + 1]};
    }
};

class DataAssembler {
public:
    DataAssembler(const DataForms& data, Assembly& assembly) : data_(data), assembly_(assembly) {}

    /// `left` and `right` are one object for a form with itself.
    void add(const Members& left, const Members& right, const Vector& weights) {
        add_dense_pairs(left, right, weights);
        add_mixed_pairs(left, right, weights);
        if (&left != &right) {
            add_mixed_pairs(right, left, weights);
        }
        if (!left.sparse.empty() && !right.sparse.empty()) {
            add_sparse_pairs(left, right, weights);
        }
        if (assembly_.layout.dense == assembly_.layout.size()) {
            add_shifts(left, right, weights);
            if (&left != &right) {
                add_shifts(right, left, weights);
            }
        }
    }

    /// The entries that are no members.
    void add_lone_squares(const DataForm& form, const Vector& weights) {
        const Layout& layout = assembly_.layout;
        for (const auto& [column, parameter, coefficient] : form.dense) {
            if (const int place = layout.places[parameter]; place >= layout.dense) {
                assembly_.add_square(place,
                                     coefficient * coefficient * weighted_squares(data_.columns[column], weights));
            }
        }
        for (const auto& [rows, values, count, parameter, coefficient, shift] : form.sparse) {
            if (const int place = layout.places[parameter]; place >= layout.dense) {
                double total = 0;
                for (int k = 0; k < count; ++k) {
                    total += weights[rows[k]] * values[k] * values[k];
                }
                assembly_.add_square(place, coefficient * coefficient * total);
            }
        }
    }

private:
    void add_dense_pairs(const Members& left, const Members& right, const Vector& weights) {
        if (left.dense.empty() || right.dense.empty()) {
            return;
        }
        // The columns of the places that are already known come first, and are not paired with each other.
        std::vector<CentredColumn> columns;
        std::vector<int> slots(data_.columns.size(), none);
        Index known = 0;
        for (const bool is_new : {false, true}) {
            for (const Members* members : {&left, &right}) {
                for (const auto& [column, place, coefficient] : members->dense) {
                    if ((place >= assembly_.first) != is_new) {
                        continue;
                    }
                    if (slots[column] == none) {
                        slots[column] = static_cast<int>(columns.size());
                        columns.push_back(data_.columns[column]);
                    }
                    known = is_new ? std::min<Index>(known, slots[column]) : std::ssize(columns);
                }
            }
        }
        const Matrix gram = weighted_gram(columns, known, weights, data_.threads);
        const bool is_one_form = &left == &right;
        for (std::size_t b = 0; b < right.dense.size(); ++b) {
            const DenseEntry& v = right.dense[b];
            if (is_one_form && v.parameter < assembly_.first) {
                continue;
            }
            for (std::size_t a = 0; a < (is_one_form ? b : left.dense.size()); ++a) {
                const DenseEntry& u = left.dense[a];
                if (const auto [low, high] = std::minmax(slots[u.column], slots[v.column]); high >= known) {
                    assembly_.add_pair(u.parameter, v.parameter,
                                       u.coefficient * v.coefficient * gram(low, high - known));
                }
            }
            if (is_one_form) {
                assembly_.add_square(v.parameter,
                                     v.coefficient * v.coefficient * gram(slots[v.column], slots[v.column] - known));
            }
        }
    }

    void add_mixed_pairs(const Members& of_dense, const Members& of_sparse, const Vector& weights) {
        Vector weighted;
        for (std::size_t a = 0; a < of_dense.dense.size() && !of_sparse.sparse.empty(); ++a) {
            const auto& [column, place, coefficient] = of_dense.dense[a];
            const auto [values, centre] = data_.columns[column];
            weighted = (Eigen::Map<const Eigen::ArrayXd>(values, data_.rows) - centre) * weights.array();
            for (const SparseColumnEntry& entry : of_sparse.sparse) {
                if (std::max(place, entry.parameter) >= assembly_.first) {
                    assembly_.add_pair(place, entry.parameter,
                                       coefficient * entry.coefficient * entry.dot(weighted.data()));
                }
            }
        }
    }

    void add_sparse_pairs(const Members& left, const Members& right, const Vector& weights) {
        const bool lists_zeros =
            assembly_.layout.dense < assembly_.layout.size() && !assembly_.shortcuts.omits_sparse_pairs;
        for (Index i = 0; i < data_.rows; ++i) {
            if (weights[i] == 0 && !lists_zeros) {
                continue;
            }
            const std::span<const Members::InRow> own = right.row(i);
            for (std::size_t b = 0; b < own.size(); ++b) {
                const auto [place, value] = own[b];
                if (&left == &right && place < assembly_.first) {
                    continue;
                }
                const double weighted = weights[i] * value;
                for (const Members::InRow& other : &left == &right ? own.first(b) : left.row(i)) {
                    assembly_.add_pair(other.place, place, weighted * other.value);
                }
                if (&left == &right) {
                    assembly_.add_square(place, weighted * value);
                }
            }
        }
    }

    /// With X = stored + 1 s^T, adds s q^T and its transpose, for q = (stored + 1 s^T / 2)^T weights of the other form.
    void add_shifts(const Members& shifted, const Members& other, const Vector& weights) {
        if (std::ranges::all_of(shifted.sparse, [](const SparseColumnEntry& entry) { return entry.shift == 0; })) {
            return;
        }
        const double total = weights.sum();
        const auto pair_with = [&](int place, double sum) {
            for (const SparseColumnEntry& entry : shifted.sparse) {
                assembly_.add_pair(place, entry.parameter, entry.coefficient * entry.shift * sum);
            }
        };
        for (const auto& [column, place, coefficient] : other.dense) {
            const auto [values, centre] = data_.columns[column];
            pair_with(place,
                      coefficient *
                          ((Eigen::Map<const Eigen::ArrayXd>(values, data_.rows) - centre) * weights.array()).sum());
        }
        for (const SparseColumnEntry& entry : other.sparse) {
            pair_with(entry.parameter, entry.coefficient * (entry.dot(weights.data()) + entry.shift * total / 2));
        }
    }

    const DataForms& data_;
    Assembly& assembly_;
};

bool can_sample(std::span<const Members> members) {
    return std::ranges::all_of(members, [](const Members& own) { return own.sparse.empty(); });
}

void keep_sample(Vector& weights, Index sampling) {
    for (Index first = 0; first < weights.size(); first += sampled_run) {
        weights.segment(first, std::min(sampled_run, weights.size() - first)) *=
            first / sampled_run % sampling == 0 ? static_cast<double>(sampling) : 0.0;
    }
}

std::vector<Members> members_of(const DataForms& data, const Layout& layout, Shortcuts shortcuts) {
    std::vector<Members> members;
    for (const DataForm& form : data.forms) {
        members.emplace_back(form, layout, shortcuts);
    }
    return members;
}

/// Calls `visit(k, l, weights)` for each pair of forms l <= k that the shortcuts leave, with the rows that they leave.
template <typename Visit>
void each_form_pair(const RowCurvature& curvature, Shortcuts shortcuts, bool may_sample, Visit visit) {
    std::vector<double> means;
    for (int k = 0; k < curvature.diagonal().cols(); ++k) {
        for (int l = k; l >= (shortcuts.omits_form_pairs ? k : 0); --l) {
            Vector weights = curvature.entries(k, l);
            if (l == k) {
                means.push_back(weights.mean());
            } else if (weights.size() == 0) {
                continue;
            } else {
                const double least = shortcuts.negligible_share * std::min(means[k], means[l]);
                weights = (weights.array().abs() < least).select(0.0, weights);
            }
            if (may_sample && shortcuts.sampling > 1) {
                keep_sample(weights, shortcuts.sampling);
            }
            visit(k, l, weights);
        }
    }
}

} // namespace

void assemble_data(const DataForms& data, const RowCurvature& curvature, Assembly& assembly) {
    std::vector<Members> members = members_of(data, assembly.layout, assembly.shortcuts);
    DataAssembler assembler(data, assembly);
    for (int k = 0; k < std::ssize(members); ++k) {
        members[k].list_rows(data.rows);
        if (assembly.shortcuts.omits_sparse_pairs) {
            assembler.add_lone_squares(data.forms[k], curvature.entries(k, k));
        }
    }
    each_form_pair(curvature, assembly.shortcuts, can_sample(members),
                   [&](int k, int l, const Vector& weights) { assembler.add(members[l], members[k], weights); });
}

void count_data_work(const DataForms& data, const RowCurvature& curvature, const Layout& layout, Shortcuts shortcuts,
                     AssemblyWork& work) {
    const std::vector<Members> members = members_of(data, layout, shortcuts);
    // For each form: the sparse members in each row, and those of them that have sparse places.
    std::vector<Vector> in_rows;
    std::vector<Vector> listed;
    for (const Members& own : members) {
        in_rows.emplace_back(Vector::Zero(own.sparse.empty() ? 0 : data.rows));
        listed.push_back(in_rows.back());
        for (const SparseColumnEntry& entry : own.sparse) {
            Vector& counts = entry.parameter < layout.dense ? in_rows.back() : listed.back();
            std::for_each_n(entry.rows, entry.count, [&](int row) { ++counts[row]; });
        }
        in_rows.back() += listed.back();
    }
    each_form_pair(curvature, shortcuts, can_sample(members), [&](int k, int l, const Vector& weights) {
        const double share = k == l ? 0.5 : 1;
        const auto rows = static_cast<double>((weights.array() != 0).count());
        const auto left = static_cast<double>(members[l].dense.size());
        const auto right = static_cast<double>(members[k].dense.size());
        if (layout.dense == 0) {
            work.listed += share * left * right;
        }
        work.blocked += rows * left * right / 2;
        work.scattered += share * (left * right + left * in_rows[k].sum() + right * in_rows[l].sum()) +
                          rows * std::max(left, right) / 2 + static_cast<double>(data.rows);
        if (in_rows[k].size() > 0 && in_rows[l].size() > 0) {
            work.scattered += share * in_rows[k].dot(in_rows[l]) + in_rows[k].sum();
            work.listed += share * (listed[k].dot(listed[l]) - (k == l ? listed[k].sum() : 0));
        }
    });
}

} // namespace dcmc::runtime::linear
