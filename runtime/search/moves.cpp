#include "runtime/search/moves.hpp"

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/support/lanes.hpp"

#include <atomic>

namespace dcmc::runtime {
namespace {

/// The maximum that takes a gate as a piece, directly or with a change of sign.
int maximum_over(const Circuit& circuit, int gate) {
    for (int id = gate + 1; id < std::ssize(circuit); ++id) {
        if (std::ranges::count(circuit[id].arguments, gate) > 0) {
            return circuit[id].arguments.size() > 1 ? id : none;
        }
        if (circuit[id].summands.size() == 1 && circuit[id].summands[0].first == gate) {
            gate = id;
        }
    }
    return none;
}

} // namespace

std::optional<Vector> given_start(const Problem& problem, const Options& options, const Vector& fallback) {
    Vector theta = problem.to_parameters(fallback);
    bool given = false;
    for (Index j = 0; j < theta.size(); ++j) {
        const bool overridden = j < std::ssize(options.first_start) && options.first_start[j];
        const std::optional<double> value = overridden ? options.first_start[j] : problem.program->parameters[j].start;
        theta[j] = value.value_or(theta[j]);
        given = given || value;
    }
    if (!given) {
        return std::nullopt;
    }
    settle_averages(*problem.program, {theta.data(), static_cast<std::size_t>(theta.size())});
    return problem.to_internal(theta);
}

Moves::Moves(const Problem& problem, Vector centre, bool has_products)
    : problem_(&problem), centre_(std::move(centre)), origin_(Vector::Zero(problem.size())),
      has_products_(has_products) {
    for (int s = 0; s < std::ssize(problem.terms); ++s) {
        const ScaledTerm& stage = problem.terms[s];
        for (int f = 0; stage.source->is_observed() && !stage.is_constraint() && f < std::ssize(stage.forms); ++f) {
            const LinearMap& design = stage.map_of(f);
            Piece piece{s, f, maximum_over(stage.plan.circuit, stage.plan.form_gate[f])};
            for (Index c = 0; c < design.columns(); ++c) {
                for (SparseMatrix::InnerIterator entry(stage.coefficients, stage.forms[f].offset + c); entry; ++entry) {
                    piece.coordinates.push_back(entry.col());
                }
            }
            if (!design.is_ones()) {
                pieces_.push_back(std::move(piece));
            }
        }
    }
}

Vector Moves::disturbance(Random& random, double size) const {
    return size * problem_->spread.cwiseProduct(Vector::NullaryExpr(centre_.size(), [&] { return random.normal(); }));
}

std::vector<Index> Moves::usage(Workspace& workspace, const Vector& point) const {
    std::vector<Index> rows(pieces_.size());
    workspace.objective.visit(
        point, {.order = Order::Gradient}, true, [&](int stage, Index, const BlockInterpreter& interpreter) {
            for (std::size_t p = 0; p < pieces_.size(); ++p) {
                if (pieces_[p].stage == stage) {
                    const double* adjoint = interpreter.adjoint(interpreter.plan().form_gate[pieces_[p].form]);
                    std::atomic_ref(rows[p]) += static_cast<Index>(
                        lane_sum(interpreter.lanes(), [=](Index i) { return adjoint[i] != 0 ? 1.0 : 0.0; }));
                }
            }
        });
    return rows;
}

void Moves::move_piece(const std::vector<Index>& usage, Start& start) const {
    Random& random = start.random;
    // Of two pieces, the one that fewer rows would miss.
    const Index one = random.below(std::ssize(pieces_));
    const Index another = random.below(std::ssize(pieces_));
    const Index moved = usage[another] < usage[one] ? another : one;
    const Piece& piece = pieces_[moved];
    // A rival is chosen in proportion to its rows.
    const Piece* rival = nullptr;
    Index rows = 0;
    for (Index p = 0; p < std::ssize(pieces_); ++p) {
        const Piece& other = pieces_[p];
        if (p != moved && piece.rivalry != none && other.rivalry == piece.rivalry &&
            other.coordinates.size() == piece.coordinates.size() && random.below(rows += usage[p] + 1) <= usage[p]) {
            rival = &other;
        }
    }
    const double size = rival != nullptr ? 1 : 0.5;
    for (std::size_t k = 0; k < piece.coordinates.size(); ++k) {
        const Index j = piece.coordinates[k];
        start.point[j] = (rival != nullptr ? start.point[rival->coordinates[k]] : home_of(start)[j]) +
                         size * problem_->spread[j] * random.normal();
    }
}

void Moves::mutate(Workspace& workspace, Start& start) const {
    if (pieces_.size() < 2 || start.random.uniform() < 0.4) {
        start.point = home_of(start) + (has_products_ ? 0.8 : 0.35) * (start.point - home_of(start)) +
                      disturbance(start.random, 0.9);
        return;
    }
    const std::vector<Index> rows = usage(workspace, start.point);
    do {
        move_piece(rows, start);
    } while (start.random.uniform() < 0.4);
    // Pieces that have drifted far apart would make their new rival useless: pull them all in. A product
    // feels the pull on each factor.
    start.point = home_of(start) + (has_products_ ? 0.85 : 0.5) * (start.point - home_of(start));
}

} // namespace dcmc::runtime
