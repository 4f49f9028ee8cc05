#include "runtime/search/support.hpp"

#include <map>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// A kink where two parameters are equal. The one after the last parameter is the *ground*, which is always 0.
struct Edge {
    Index first = none;
    Index second = none;
    /// How far the point is from it, in the first's unit.
    double gap = 0;
};

/// Those between parameters that are multiples of their coordinates.
std::vector<Edge> edges_at(const Problem& problem, const Vector& point) {
    const SparseMatrix& map = problem.coordinates.to_parameters;
    const auto is_plain = [&](Index j) { return map.row(j).nonZeros() == 1; };
    const Vector theta = problem.to_parameters(point);
    std::vector<Edge> edges;
    for (Index j = 0; j < theta.size(); ++j) {
        if (!is_plain(j)) {
            continue;
        }
        const Parameter& parameter = problem.program->parameters[j];
        if (std::ranges::count(parameter.kinks, 0.0) > 0 && !parameter.bounds.excludes_zero()) {
            edges.push_back({j, theta.size(), std::abs(point[j])});
        }
        for (const int other : parameter.fused_with) {
            if (is_plain(other)) {
                edges.push_back({j, other, std::abs((theta[j] - theta[other]) / map.coeff(j, j))});
            }
        }
    }
    return edges;
}

/// The neighbours of each node in the forest of the least gaps (Kruskal).
std::vector<std::vector<Index>> spanning_forest(std::vector<Edge> edges, Index nodes) {
    std::ranges::stable_sort(edges, {}, [](const Edge& edge) { return std::isnan(edge.gap) ? infinity : edge.gap; });
    std::vector<Index> leaders(nodes);
    std::iota(leaders.begin(), leaders.end(), 0);
    const auto leader_of = [&](Index node) {
        while (leaders[node] != node) {
            node = leaders[node] = leaders[leaders[node]];
        }
        return node;
    };
    std::vector<std::vector<Index>> neighbours(nodes);
    for (const Edge& edge : edges) {
        if (const Index first = leader_of(edge.first), second = leader_of(edge.second); first != second) {
            leaders[first] = second;
            neighbours[edge.first].push_back(edge.second);
            neighbours[edge.second].push_back(edge.first);
        }
    }
    return neighbours;
}

} // namespace

Support::Support(const Problem& problem, const Vector& point) {
    const SparseMatrix& map = problem.coordinates.to_parameters;
    const Index ground = point.size();
    const std::vector<std::vector<Index>> neighbours = spanning_forest(edges_at(problem, point), ground + 1);
    std::vector<Index> parents(ground + 1, none);
    for (Index root = ground; root >= 0; --root) {
        if (parents[root] != none) {
            continue;
        }
        parents[root] = root;
        for (std::vector<Index> open{root}; !open.empty();) {
            const Index parent = open.back();
            open.pop_back();
            for (const Index child : neighbours[parent]) {
                if (parents[child] == none) {
                    parents[child] = parent;
                    open.push_back(child);
                    if (parent != ground) {
                        links_.push_back({child, parent, map.coeff(parent, parent) / map.coeff(child, child)});
                    }
                }
            }
        }
    }
    std::map<int, std::size_t> block_of_norm;
    for (Index j = 0; j < ground; ++j) {
        const int norm = parents[j] == ground ? problem.program->parameters[j].norm : none;
        if (norm != none && block_of_norm.contains(norm)) {
            blocks_[block_of_norm[norm]].push_back(j);
        } else if (parents[j] != j) {
            block_of_norm[norm] = blocks_.size();
            blocks_.push_back({j});
        }
    }
}

Vector Support::from_internal(const Vector& point) const {
    Vector z = point;
    for (const Link& link : links_) {
        z[link.child] -= link.ratio * point[link.parent];
    }
    return z;
}

Vector Support::to_internal(Vector z) const {
    for (const Link& link : links_) {
        z[link.child] += link.ratio * z[link.parent];
    }
    return z;
}

void Support::pull_back(Vector& gradient, Matrix& hessian) const {
    for (Index k = std::ssize(links_) - 1; k >= 0; --k) {
        const Link& link = links_[k];
        gradient[link.parent] += link.ratio * gradient[link.child];
        hessian.col(link.parent) += link.ratio * hessian.col(link.child);
        hessian.row(link.parent) += link.ratio * hessian.row(link.child);
    }
}

} // namespace dcmc::runtime
