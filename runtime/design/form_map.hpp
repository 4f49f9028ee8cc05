// The forms of one term as a linear map A of the parameters, on the columns as they are stored. With the Hessians C of
// the rows in their forms, the term's gradient is A^T adjoints and its Hessian is A^T C A. Time and memory follow the
// numbers that are stored.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/design/assembly.hpp"
#include "runtime/design/parameter_column.hpp"
#include "runtime/design/row_curvature.hpp"

#include <memory>

namespace dcmc::runtime::linear {

/// How much of the maps a parameter takes up.
struct Footprint {
    /// The numbers that its columns store, in dense ones and in sparse ones.
    double dense = 0;
    double sparse = 0;
};

/// The work of an assembly, in multiplications.
struct AssemblyWork {
    /// In products of dense columns, and one at a time.
    double blocked = 0;
    double scattered = 0;
    /// The entries that it lists for the sparse block.
    double listed = 0;
};

class FormMap {
public:
    FormMap() = default;
    FormMap(const FormMap&) = delete;
    FormMap& operator=(const FormMap&) = delete;
    virtual ~FormMap() = default;

    /// forms = A step, with a column for each form. A parameter that does not move costs next to nothing.
    virtual void apply(const Vector& step, Matrix& forms) const = 0;

    /// net += A^T adjoints, and, unless it is null, gross += |A|^T |adjoints|. With a layout, parameters that have no
    /// place in it may be left out.
    virtual void add_slopes(const Matrix& adjoints, const Layout* only, Vector& net, Vector* gross) const = 0;

    /// Adds the diagonal of A^T diag(weights) A, for a weight in each row.
    virtual void add_squares(const Vector& weights, Vector& squares) const = 0;

    /// Adds the diagonal of A diag(weights) A^T for the first form, for a weight on each parameter.
    virtual void add_row_squares(const Vector& weights, Vector& squares) const = 0;

    /// Adds the lower triangle of that matrix. Only a map of the data without shifts has it.
    virtual void add_row_gram(const Vector& /*weights*/, Matrix& /*gram*/) const {}

    /// Whether `assemble` leaves something out of a sparse block.
    [[nodiscard]] virtual bool has_shifts() const { return false; }

    virtual void assemble(const RowCurvature& curvature, Assembly& assembly) const = 0;
    virtual void count_work(const RowCurvature& curvature, const Layout& layout, Shortcuts shortcuts,
                            AssemblyWork& work) const = 0;
    virtual void add_footprints(std::span<Footprint> footprints) const = 0;

    /// For each of so many parameters. It is empty if one has two columns, or the map is not of the data.
    [[nodiscard]] virtual std::vector<ParameterColumn> columns(Index /*parameters*/) const { return {}; }

    /// A map may centre its columns, and take the intercepts to be b + centre . w. This adds sign * centre . w to each.
    virtual void move_intercepts(Vector& /*theta*/, double /*sign*/) const {}
};

/// The map of a term over the data. `intercepts` is empty, or has for each form a parameter that it holds as a
/// constant, and that nothing else reads or bounds. The columns are then centred.
std::unique_ptr<FormMap> data_map(const Term& term, std::span<const int> intercepts, int threads);

/// The map of a term whose basis is the identity.
std::unique_ptr<FormMap> summand_map(const Term& term);

} // namespace dcmc::runtime::linear
