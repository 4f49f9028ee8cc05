#include "runtime/composite/common_moves.hpp"

namespace dcmc::runtime::linear {
namespace {

/// Below this share of the diagonal, the curvature along a common move is rounding error.
constexpr double level_share = 1e-9;

bool are_parallel(const Form& a, const Form& b) {
    return std::ranges::equal(a, b, [](const FormEntry& u, const FormEntry& v) {
        return u.column == v.column && u.coefficient == v.coefficient;
    });
}

} // namespace

CommonMoves::CommonMoves(const Composite& composite, const Layout& free, const Vector& added) {
    if (composite.terms.size() != 1) {
        return;
    }
    const RowTerm& term = *composite.terms[0];
    const std::vector<Form>& forms = term.source.forms;
    if (forms.size() < 2 ||
        !std::ranges::all_of(forms, [&](const Form& form) { return are_parallel(form, forms[0]); })) {
        return;
    }
    Matrix bent = Matrix::Ones(term.source.rows, std::ssize(forms));
    term.curvature.multiply(bent);
    if (!(bent.lpNorm<1>() <= level_share * term.curvature.diagonal().lpNorm<1>())) {
        return;
    }
    std::vector<int> uses(composite.size());
    for (const Form& form : forms) {
        std::ranges::for_each(form, [&](const FormEntry& entry) { ++uses[entry.parameter]; });
    }
    parameters_.resize(std::ssize(forms), std::ssize(forms[0]));
    shares_.resize(parameters_.rows(), parameters_.cols());
    curvatures_.resize(parameters_.cols());
    Index count = 0;
    for (Index place = 0; place < parameters_.cols(); ++place) {
        bool is_free = true;
        for (Index f = 0; f < parameters_.rows(); ++f) {
            const int j = parameters_(f, count) = forms[f][place].parameter;
            shares_(f, count) = added[j];
            is_free = is_free && free.places[j] != none && uses[j] == 1 && added[j] > 0;
        }
        curvatures_[count] = shares_.col(count).sum();
        shares_.col(count) /= is_free ? curvatures_[count] : 1;
        count += is_free ? 1 : 0;
    }
    curvatures_.conservativeResize(count);
}

Vector CommonMoves::take_out(Vector& residual) const {
    Vector solution(curvatures_.size());
    for (Index move = 0; move < solution.size(); ++move) {
        double total = 0;
        for (Index f = 0; f < parameters_.rows(); ++f) {
            total += residual[parameters_(f, move)];
        }
        for (Index f = 0; f < parameters_.rows(); ++f) {
            residual[parameters_(f, move)] -= shares_(f, move) * total;
        }
        solution[move] = total / curvatures_[move];
    }
    return solution;
}

void CommonMoves::put_back(const Vector& solution, Vector& step) const {
    for (Index move = 0; move < solution.size(); ++move) {
        double common = 0;
        for (Index f = 0; f < parameters_.rows(); ++f) {
            common += shares_(f, move) * step[parameters_(f, move)];
        }
        for (Index f = 0; f < parameters_.rows(); ++f) {
            step[parameters_(f, move)] += solution[move] - common;
        }
    }
}

} // namespace dcmc::runtime::linear
