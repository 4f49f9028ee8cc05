// A mean over the rows becomes one more parameter m, which a constraint of its own ties to the average. If the
// objective and the other constraints only rise with m, that constraint is mean(u) <= m. Nothing then gains from
// leaving it slack, and it is convex if u is. If they only fall, it is mean(u) >= m. Otherwise it is an equality.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

#include <vector>

namespace dcmc::compiler {

class Means {
public:
    /// The gate that stands for the mean. Its parameter goes into the program.
    int stand_in(CircuitBuilder& builder, int gate, runtime::Program& program);

    /// Appends the constraints of those that were made since the last call.
    void add_terms(runtime::Program& program);

    /// Whether the whole program uses each mean as was assumed. If not, the model is to be lowered again, and the
    /// assumptions are changed for that.
    bool suit(const runtime::Program& program);

private:
    struct Tie {
        /// 1 for mean(u) <= m, -1 for >=, and 0 for an equality.
        int side = 0;
        bool was_turned = false;
        int parameter = none;
    };

    std::vector<Tie> ties_;
    std::vector<runtime::Term> pending_;
};

/// Appends a constraint. An equality with kinks becomes its two halves.
void append_constraint(runtime::Term term, runtime::Program& program);

} // namespace dcmc::compiler
