// Random data with dense and sparse columns, as a table and as one matrix.

#pragma once

#include "tests/runtime/programs.hpp"

namespace dcmc::tests {

struct MixedData {
    Matrix x;
    Vector signal;

    /// The dense columns come first. In raw units they are a year, dollars, and so on.
    MixedData(Random& random, Index rows, Index dense, Index sparse, bool in_raw_units)
        : x(Matrix::Zero(rows, dense + sparse)), signal(Vector::Zero(rows)), dense_(dense) {
        constexpr double density = 0.08;
        for (Index j = 0; j < x.cols(); ++j) {
            const double weight = j % 3 == 0 && j < 30 ? random.normal() : 0;
            const double unit = in_raw_units && j < dense ? std::pow(30, j % 4) : 1;
            const double offset = in_raw_units && j < dense && j % 2 == 0 ? 2000 * unit : 0;
            for (Index i = 0; i < rows; ++i) {
                const double value = j < dense || random.uniform() < density ? random.normal() : 0;
                x(i, j) = offset + unit * value;
                signal[i] += weight * value;
            }
        }
    }

    [[nodiscard]] Table table(const Vector& y) const {
        Table made;
        made.add_matrix("y", y);
        CompressedColumns columns{x.rows()};
        std::vector<std::string> names;
        for (Index j = 0; j < x.cols(); ++j) {
            names.push_back(fmt::format("{}{}", j < dense_ ? "x" : "s", j));
            for (int i = 0; i < x.rows(); ++i) {
                if (x(i, j) != 0) {
                    columns.row_indices.push_back(i);
                    columns.values.push_back(x(i, j));
                }
            }
            columns.starts.push_back(std::ssize(columns.values));
        }
        return made.add_sparse(names, columns);
    }

private:
    Index dense_;
};

/// psi = w @ x + b, with these lines after it.
inline std::string linear_model(const std::string& rest) {
    return "features x[d]\nresponse y\nparam w[d], b\npsi = w @ x + b\n" + rest;
}

} // namespace dcmc::tests
