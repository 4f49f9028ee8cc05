#include <Eigen/Core>
#include <dcmc/dcmc.hpp>
#include <iostream>

int main() { // NOLINT(bugprone-exception-escape)
    const Eigen::MatrixXd x = Eigen::MatrixXd::Random(100, 2);
    const Eigen::VectorXd y = x.rowwise().maxCoeff();
    dcmc::Table table;
    table.add_matrix("x", x).add_matrix("y", y);

    const dcmc::Model model("features x[d]\nresponse y\nparam A[2, d]\npsi = max(A @ x)\nloss = square(y - psi)");
    const dcmc::Fit fit = model.solve(&table);
    std::cout << fit.summary();
    return dcmc::is_solved(fit.result.status) && fit.result.objective < 1e-10 ? 0 : 1;
}
