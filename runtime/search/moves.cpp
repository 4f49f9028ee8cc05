#include "runtime/search/moves.hpp"

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/referee/violation.hpp"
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

std::optional<Vector> given_parameters(const Program& program, const Options& options, Vector fallback) {
    bool given = false;
    for (Index j = 0; j < fallback.size(); ++j) {
        const bool overridden = j < std::ssize(options.first_start) && options.first_start[j];
        const std::optional<double> value = overridden ? options.first_start[j] : program.parameters[j].start;
        fallback[j] = value.value_or(fallback[j]);
        given = given || value;
    }
    if (!given) {
        return std::nullopt;
    }
    enforce_bounds(program, span_of(fallback));
    settle_averages(program, span_of(fallback));
    return fallback;
}

std::optional<Vector> given_start(const Problem& problem, const Options& options, const Vector& fallback) {
    const std::optional<Vector> theta = given_parameters(*problem.program, options, problem.to_parameters(fallback));
    return theta ? std::optional(problem.to_internal(*theta)) : std::nullopt;
}

Moves::Moves(const Problem& problem, Vector origin, Vector centre, bool has_products)
    : problem_(&problem), centre_(std::move(centre)), origin_(std::move(origin)),
      settings_(has_products ? &move_settings_with_products : &move_settings) {
    for (int t = 0; t < std::ssize(problem.terms); ++t) {
        const ScaledTerm& term = problem.terms[t];
        for (int f = 0; term.source->is_observed() && !term.is_constraint() && f < std::ssize(term.forms); ++f) {
            const LinearMap& map = term.map_of(f);
            Piece piece{.term = t, .form = f, .rivalry = maximum_over(term.plan.circuit, term.plan.form_gate[f])};
            for (Index c = 0; c < map.columns(); ++c) {
                for (SparseMatrix::InnerIterator entry(term.coefficients, term.forms[f].offset + c); entry; ++entry) {
                    piece.coordinates.push_back(entry.col());
                }
            }
            if (!map.is_ones()) {
                pieces_.push_back(std::move(piece));
            }
        }
    }
}

int Moves::patience() const {
    const double rounds = settings_->patience_per_piece * static_cast<double>(pieces_.size());
    return std::clamp(static_cast<int>(rounds), 1, settings_->most_patience);
}

Vector Moves::disturbance(Random& random, double size) const {
    return size * problem_->spread.cwiseProduct(Vector::NullaryExpr(centre_.size(), [&] { return random.normal(); }));
}

std::vector<Index> Moves::usage(Workspace& workspace, const Vector& point) const {
    std::vector<Index> rows(pieces_.size());
    workspace.objective.visit(
        point, {.order = Order::Gradient}, true, [&](int term, Index, const BlockInterpreter& interpreter) {
            for (std::size_t p = 0; p < pieces_.size(); ++p) {
                if (pieces_[p].term == term) {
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
    const double size = rival != nullptr ? settings_->distance_from_rival : settings_->distance_from_home;
    for (std::size_t k = 0; k < piece.coordinates.size(); ++k) {
        const Index j = piece.coordinates[k];
        start.point[j] = (rival != nullptr ? start.point[rival->coordinates[k]] : home_of(start)[j]) +
                         size * problem_->spread[j] * random.normal();
    }
}

void Moves::mutate(Workspace& workspace, Start& start) const {
    if (pieces_.size() < 2 || start.random.uniform() < settings_->chance_to_disturb) {
        start.point = home_of(start) + settings_->kept_when_disturbed * (start.point - home_of(start)) +
                      disturbance(start.random, settings_->disturbance);
        return;
    }
    const std::vector<Index> rows = usage(workspace, start.point);
    do {
        move_piece(rows, start);
    } while (start.random.uniform() < settings_->chance_of_another_piece);
    start.point = home_of(start) + settings_->kept_when_moved * (start.point - home_of(start));
}

} // namespace dcmc::runtime
