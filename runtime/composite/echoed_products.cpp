#include "runtime/composite/echoed_products.hpp"

#include "runtime/composite/settings.hpp"

namespace dcmc::runtime::linear {

bool EchoedProducts::suit(const Composite& composite, const Layout& free) {
    if (composite.terms.size() != 1 || composite.terms[0]->source.forms.size() != 1 ||
        composite.terms[0]->source.rows > system_settings.most_echoed_rows) {
        return false;
    }
    Footprint total;
    for (const int j : free.parameters) {
        total = {total.dense + composite.footprints[j].dense, total.sparse + composite.footprints[j].sparse};
    }
    return total.dense >= std::max(system_settings.least_echoed_entries, total.sparse) && !composite.columns().empty();
}

EchoedProducts::EchoedProducts(const Composite& composite, const Layout& free, const Vector& added, const Vector& gains)
    : term_(*composite.terms[0]), threads_(composite.thread_count), added_(added), others_(composite.empty_layout()) {
    std::vector<double> coefficients;
    for (const int j : free.parameters) {
        const ParameterColumn& column = composite.columns()[j];
        if (gains[j] != 0 && column.rows == nullptr && column.count == term_.source.rows) {
            columns_.push_back({column.values, column.centre});
            coefficients.push_back(column.coefficient);
            parameters_.push_back(j);
        } else {
            others_.add(j);
        }
    }
    coefficients_ = Eigen::Map<const Vector>(coefficients.data(), std::ssize(coefficients));
    gains_ = coefficients_.cwiseProduct(gains(parameters_));
    image_.setZero(term_.source.rows, 1);
    if (!composite.intercepts.empty() && free.places[composite.intercepts[0]] != none) {
        const int j = composite.intercepts[0];
        term_.map->apply(Vector::Unit(composite.size(), j), intercept_image_);
        intercept_pull_ = intercept_image_;
        term_.curvature.multiply(intercept_pull_);
        intercept_curvature_ = intercept_image_.col(0).dot(intercept_pull_.col(0)) + added[j];
        intercept_ = intercept_curvature_ > 0 ? j : none;
    }
}

void EchoedProducts::settle_intercept(Vector& step, Vector& residual) {
    if (intercept_ != none) {
        step[intercept_] = residual[intercept_] / intercept_curvature_;
        pull_ = intercept_pull_;
        advance(step[intercept_], Vector::Unit(step.size(), intercept_), residual);
    }
}

double EchoedProducts::curvature_along(Vector& direction, Vector scaled, double kept) {
    if (echo_.size() == 0) {
        term_.map->apply(scaled, image_);
    } else {
        scaled(parameters_).setZero();
        term_.map->apply(scaled, pull_);
        image_ = pull_ + echo_ + kept * image_;
    }
    if (intercept_ != none) {
        const double coupling = intercept_pull_.col(0).dot(image_.col(0)) + added_[intercept_] * direction[intercept_];
        direction[intercept_] -= coupling / intercept_curvature_;
        image_ -= coupling / intercept_curvature_ * intercept_image_;
    }
    pull_ = image_;
    term_.curvature.multiply(pull_);
    return image_.col(0).dot(pull_.col(0)) + direction.dot(added_.cwiseProduct(direction));
}

void EchoedProducts::advance(double length, const Vector& direction, Vector& residual) {
    residual -= length * added_.cwiseProduct(direction);
    pull_ *= -length;
    Vector change = Vector::Zero(residual.size());
    term_.map->add_slopes(pull_, &others_, change, nullptr);
    residual(others_.parameters) += change(others_.parameters);
    echo_.setZero(pull_.rows());
    if (!columns_.empty()) {
        Vector dots;
        echo_ = echoed_products(columns_, pull_.col(0), gains_.cwiseProduct(residual(parameters_)),
                                gains_.cwiseProduct(coefficients_), dots, threads_);
        residual(parameters_) += coefficients_.cwiseProduct(dots);
    }
}

} // namespace dcmc::runtime::linear
