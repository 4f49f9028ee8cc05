// The sum over rows of weight * output for a layered plan, with its gradient and its Hessian's products in phi. For
// the plan of a majorant, each block is first evaluated at the anchor, so that no frozen number is stored for a row.
//
// Blocks are summed in chunks that the plan and their number fix, so threads never change a bit.

#pragma once

#include "runtime/layers/layered_interpreter.hpp"
#include "runtime/layers/layered_rows.hpp"

#include <optional>

namespace dcmc::runtime {

template <typename Number> class LayeredSum {
public:
    using Numbers = Eigen::Matrix<Number, Eigen::Dynamic, 1>;
    using Visitor = std::function<void(Index block, LayeredInterpreter<Number>&)>;

    /// It refers to its arguments. `source` is the plan of the term's own circuit, if `plan` is that of a majorant.
    LayeredSum(const LayeredPlan& plan, const LayeredRows<Number>& rows, int threads,
               const LayeredPlan* source = nullptr);

    /// For a majorant. `fixed` is from `fixed_numbers`.
    void anchor(const Vector& point, const Vector& fixed);

    /// Where and how all that follows is evaluated. The order of the pass is chosen by each use.
    void move_to(const Vector& point, const Pass& pass);

    /// Over these blocks, or over all if there are none. The gradient is added to.
    double evaluate(Vector* gradient, std::span<const Index> blocks = {});

    /// product += H direction, over these blocks or over all.
    void add_hessian_product(const Vector& direction, Vector& product, std::span<const Index> blocks = {});

    /// Shows the first so many blocks to the visitor, in order, with their adjoints and curvatures.
    void visit(Index blocks, const Visitor& visitor);
    /// The same for these blocks, on several threads.
    void visit_at_once(std::span<const Index> blocks, const Visitor& visitor);

    /// See `LayeredInterpreter::store_multipliers`.
    void store_multipliers();
    [[nodiscard]] bool has_multipliers() const { return !multipliers_.empty(); }

    [[nodiscard]] const LayeredPlan& plan() const { return *plan_; }
    [[nodiscard]] const LayeredRows<Number>& rows() const { return *rows_; }
    [[nodiscard]] const Numbers& weights() const { return weights_; }
    [[nodiscard]] int threads() const { return threads_; }
    [[nodiscard]] Index chunks_for(Index blocks) const;

private:
    struct Worker {
        LayeredInterpreter<Number> own;
        std::optional<LayeredInterpreter<Number>> at_anchor;
    };

    struct Chunk {
        double value = 0;
        /// In the weights.
        Numbers totals;
    };

    using BlockJob = std::function<void(Index block, LayeredInterpreter<Number>&, Chunk&)>;

    /// Evaluates each block to this order, and hands it to the job. The chunks' totals are added to `totals` in phi.
    double run(std::span<const Index> blocks, Order order, Vector* totals, const BlockJob& job);
    void forward(Index block, Order order, Worker& worker);
    BlockMultipliers multipliers_of(Index block);

    const LayeredPlan* plan_;
    const LayeredPlan* source_;
    const LayeredRows<Number>* rows_;
    double row_cost_;
    int threads_;
    /// For each data slot of the plan and of the source.
    std::vector<Index> places_;
    std::vector<Index> source_places_;
    std::vector<Worker> workers_;
    std::vector<Chunk> chunks_;
    Vector fixed_weights_;
    Numbers weights_;
    Numbers anchor_weights_;
    Pass pass_;
    std::vector<float> multipliers_;
};

} // namespace dcmc::runtime
