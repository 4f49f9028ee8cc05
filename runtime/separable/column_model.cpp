#include "runtime/separable/column_model.hpp"

#include <utility>

namespace dcmc::runtime::linear {
namespace {

/// A column that centring leaves less than this share of its curvature is a constant one.
constexpr double constant_column_share = 1e-13;
/// Sweeps go on while more than one in so many coordinates change their pieces, but only so often in a row.
constexpr Index coordinates_per_change = 50;
constexpr int most_sweeps_in_a_row = 4;
/// Conjugate gradients are first looked at after so many products, and then after half as many again each time.
constexpr int first_look = 4;
/// The way from the best look to the next one is halved so often.
constexpr int most_face_halvings = 4;

} // namespace

ColumnModel::ColumnModel(const SeparablePenalties& penalties, const RowCurvature& curvature)
    : penalties_(penalties), curvature_(curvature), weights_(curvature.diagonal().rows(), curvature.diagonal().cols()),
      pulls_(Matrix::Zero(weights_.rows(), weights_.cols())) {
    for (int form = 0; form < weights_.cols(); ++form) {
        weights_.col(form) = curvature.entries(form, form).cwiseMax(0);
    }
    total_weights_ = weights_.colwise().sum();
}

ColumnModel::Coordinate& ColumnModel::add(Coordinate coordinate, bool centres) {
    ParameterColumn& column = coordinate.column;
    const double total = total_weights_[column.form];
    double squares = 0;
    column.each([&, weights = weights_.col(column.form).data()](Index row, double x) {
        coordinate.weighted_sum += weights[row] * x;
        squares += weights[row] * x * x;
    });
    column.shift = centres && total > 0 ? -coordinate.weighted_sum / total : column.shift;
    const double shifted = squares + column.shift * (2 * coordinate.weighted_sum + column.shift * total);
    coordinate.curvature = std::max(shifted, constant_column_share * squares) + coordinate.damping;
    reads += column.count;
    return coordinates.emplace_back(coordinate);
}

/// The shifts of the columns reach the rows only at the end.
void ColumnModel::sweep_form(std::span<Coordinate> own, Sweep& found) {
    const int form = own[0].column.form;
    double* pulls = pulls_.col(form).data();
    const double* weights = weights_.col(form).data();
    Matrix moved = Matrix::Zero(pulls_.cols() > 1 ? pulls_.rows() : 0, pulls_.cols());
    double level = 0;
    double total = pulls_.col(form).sum();
    for (auto& [column, j, first_slope, damping, value, step, weighted_sum, curvature] : own) {
        const double slope =
            first_slope + column.dot(pulls) + level * weighted_sum + column.shift * total + damping * step;
        reads += column.count;
        const Leftover left = penalties_.leftover(j, value, slope);
        if (left.slope == 0 || !(curvature > 0)) {
            continue;
        }
        found.lack += left.slope * left.slope / curvature;
        const ScalarPenalty& shape = penalties_.shape(j);
        const Sides from = shape.sides(value);
        const double weight = penalties_.weight(j);
        std::optional<double> to = from.left == from.right
                                       ? shape.descend_inside(from.left, {value, slope / weight, curvature / weight})
                                       : std::nullopt;
        if (!to) {
            to = penalties_.descend(j, {value, slope, curvature});
            found.changes += *to != value ? 1 : 0;
        }
        if (*to == value || !std::isfinite(*to)) {
            continue;
        }
        const double distance = *to - std::exchange(value, *to);
        step += distance;
        level += distance * column.shift;
        total += distance * (weighted_sum + column.shift * total_weights_[form]);
        column.each([=](Index row, double x) { pulls[row] += distance * weights[row] * x; });
        if (moved.size() > 0) {
            column.add_to(distance, moved.col(form).data());
        }
        reads += column.count;
    }
    pulls_.col(form) += level * weights_.col(form);
    if (moved.size() > 0) {
        moved.col(form).array() += level;
        curvature_.multiply(moved);
        moved.col(form).setZero();
        pulls_ += moved;
    }
}

ColumnModel::Sweep ColumnModel::sweep() {
    Sweep found;
    for (auto first = coordinates.begin(); first != coordinates.end();) {
        const auto last = std::find_if(first, coordinates.end(),
                                       [&](const Coordinate& own) { return own.column.form != first->column.form; });
        sweep_form({first, last}, found);
        first = last;
    }
    return found;
}

Matrix ColumnModel::image(const Face& face, const Vector& change) {
    Matrix forms = Matrix::Zero(pulls_.rows(), pulls_.cols());
    Vector levels = Vector::Zero(forms.cols());
    for (Index m = 0; m < change.size(); ++m) {
        const ParameterColumn& column = coordinates[face.members[m]].column;
        column.add_to(change[m], forms.col(column.form).data());
        levels[column.form] += change[m] * column.shift;
        reads += column.count;
    }
    forms.rowwise() += levels.transpose();
    return forms;
}

Vector ColumnModel::transposed(const Face& face, const Matrix& in_rows) {
    const Vector totals = in_rows.colwise().sum();
    Vector slopes(std::ssize(face.members));
    for (Index m = 0; m < slopes.size(); ++m) {
        const ParameterColumn& column = coordinates[face.members[m]].column;
        slopes[m] = column.dot(in_rows.col(column.form).data()) + column.shift * totals[column.form];
        reads += column.count;
    }
    return slopes;
}

ColumnModel::Trial ColumnModel::try_change(const Face& face, const Vector& wanted) {
    Trial trial{wanted};
    for (Index m = 0; m < wanted.size(); ++m) {
        const Coordinate& own = coordinates[face.members[m]];
        const double change = std::clamp(wanted[m], face.spans[m].low - own.value, face.spans[m].high - own.value);
        const double end = std::clamp(own.value + change, face.spans[m].low, face.spans[m].high);
        trial.change[m] = change;
        trial.is_cut = trial.is_cut || change != wanted[m];
        trial.value +=
            change * (face.slopes[m] + own.damping * change / 2) + penalties_.change(own.parameter, own.value, end);
    }
    const Matrix forms = image(face, trial.change);
    Matrix bent = forms;
    curvature_.multiply(bent);
    trial.value += forms.cwiseProduct(bent).sum() / 2;
    return trial;
}

void ColumnModel::take(const Face& face, const Vector& change) {
    for (Index m = 0; m < change.size(); ++m) {
        Coordinate& own = coordinates[face.members[m]];
        const double end = change[m] > 0 ? face.spans[m].high : face.spans[m].low;
        own.value = std::abs(change[m]) >= std::abs(end - own.value) ? end : own.value + change[m];
        own.step += change[m];
    }
    Matrix bent = image(face, change);
    curvature_.multiply(bent);
    pulls_ += bent;
}

int ColumnModel::descend_on_face(double least_lack, int most_products, const Deadline& deadline) {
    Face face;
    for (int k = 0; k < std::ssize(coordinates); ++k) {
        const ScalarPenalty& shape = penalties_.shape(coordinates[k].parameter);
        const auto [left, right] = shape.sides(coordinates[k].value);
        if (left == right && left != none && coordinates[k].curvature > 0) {
            face.members.push_back(k);
            face.spans.push_back(shape.span(left));
        }
    }
    const Index size = std::ssize(face.members);
    face.slopes = transposed(face, pulls_);
    Vector left(size);
    Vector added(size);
    Vector scales(size);
    bool is_exact = true;
    for (Index m = 0; m < size; ++m) {
        const Coordinate& own = coordinates[face.members[m]];
        face.slopes[m] += own.first_slope + own.damping * own.step;
        const Leftover slope = penalties_.leftover(own.parameter, own.value, face.slopes[m]);
        left[m] = -slope.slope;
        added[m] = own.damping + slope.curvature;
        scales[m] = 1 / (own.curvature + std::max(slope.curvature, 0.0));
        is_exact = is_exact && penalties_.shape(own.parameter).is_quadratic(slope.piece);
    }
    Vector wanted = Vector::Zero(size);
    Vector direction = scales.cwiseProduct(left);
    double lack = left.dot(direction);
    Trial best{wanted};
    int products = 0;
    for (int look = first_look; lack > least_lack && products < most_products && !deadline.has_passed();) {
        Matrix bent = image(face, direction);
        curvature_.multiply(bent);
        const Vector product = transposed(face, bent) + added.cwiseProduct(direction);
        const double length = lack / direction.dot(product);
        const bool goes_on = length > 0 && length < infinity;
        if (goes_on) {
            wanted += length * direction;
            left -= length * product;
            const double earlier = std::exchange(lack, left.dot(scales.cwiseProduct(left)));
            direction = scales.cwiseProduct(left) + lack / earlier * direction;
        }
        if (++products < std::min(look, most_products) && goes_on && lack > least_lack) {
            continue;
        }
        look += look / 2;
        Trial trial = try_change(face, wanted);
        // Without a cut it falls, though by less than rounding may show.
        const bool falls = trial.value < best.value || (is_exact && !trial.is_cut);
        for (int halvings = 0; !falls && !(trial.value < best.value) && halvings < most_face_halvings; ++halvings) {
            wanted = (wanted + best.change) / 2;
            trial = try_change(face, wanted);
        }
        if (falls || trial.value < best.value) {
            best = std::move(trial);
        }
        if (!falls || !goes_on) {
            break;
        }
    }
    take(face, best.change);
    return products;
}

bool ColumnModel::settle(double accuracy, double noise, int most_passes, const Deadline& deadline) {
    double least_lack = 0;
    for (int passes = 0, in_a_row = 0; passes < most_passes && !deadline.has_passed();) {
        const auto [lack, changes] = sweep();
        least_lack = passes++ == 0 ? std::max(accuracy * accuracy * lack, noise) : least_lack;
        if (lack <= least_lack) {
            return true;
        }
        if (changes * coordinates_per_change <= std::ssize(coordinates) || ++in_a_row == most_sweeps_in_a_row) {
            passes += descend_on_face(least_lack / 4, most_passes - passes, deadline);
            in_a_row = 0;
        }
    }
    return false;
}

} // namespace dcmc::runtime::linear
