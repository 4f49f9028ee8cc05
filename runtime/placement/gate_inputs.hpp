// The parameters and the columns that each gate of a circuit depends on.

#pragma once

#include "runtime/placement/settings.hpp"
#include "runtime/scaling/problem.hpp"

#include <bitset>

namespace dcmc::runtime {

using InputSet = std::bitset<most_placed_parameters>;

struct GateInputs {
    InputSet parameters;
    /// Beyond the size of the set, columns share their places.
    InputSet columns;

    bool operator==(const GateInputs&) const = default;
};

/// For each gate of the term.
std::vector<GateInputs> inputs_of(const Term& term);

std::vector<int> members_of(const InputSet& set);

inline bool multiplies_parameters(const Circuit& circuit, const Summand& summand) {
    return summand.second != none && circuit[summand.second].varies();
}

} // namespace dcmc::runtime
