#include "compiler/api/warnings.hpp"

#include "compiler/api/dcmc.hpp"

#include <fmt/format.h>

#include <cmath>

namespace dcmc::api {
namespace {

using runtime::Hollow;
using runtime::Index;

/// A network can have many idle units. So many are named, and the rest are counted.
constexpr std::size_t most_named_parts = 4;

/// As the model writes them: a whole array, a row or a column of a matrix, or else single entries.
void name_entries(const compiler::ParameterBlock& block, const std::vector<Index>& entries,
                  std::vector<std::string>& names) {
    const compiler::Shape& shape = block.shape;
    const Index width = shape.columns * shape.depth;
    const auto share = [&](auto part) {
        return std::ranges::all_of(entries, [&](Index k) { return part(k) == part(entries[0]); });
    };
    if (std::ssize(entries) == shape.size()) {
        names.push_back(block.name);
    } else if (std::ssize(entries) == width && share([=](Index k) { return k / width; })) {
        names.push_back(fmt::format("{}[{}]", block.name, entries[0] / width + 1));
    } else if (shape.rank == 2 && std::ssize(entries) == shape.rows && share([=](Index k) { return k % width; })) {
        names.push_back(fmt::format("{}[1..{}, {}]", block.name, shape.rows, entries[0] % width + 1));
    } else if (shape.rank == 3 && std::ssize(entries) == shape.depth &&
               share([&](Index k) { return k / shape.depth; })) {
        names.push_back(
            fmt::format("{}[{}, {}]", block.name, entries[0] / width + 1, entries[0] % width / shape.depth + 1));
    } else {
        const Estimate unlabelled{.value = {shape.sizes()}};
        for (const Index k : entries) {
            names.push_back(fmt::format("{}[{}]", block.name, fmt::join(unlabelled.indices_of(k), ", ")));
        }
    }
}

std::string name_of_part(const compiler::Model& model, const Hollow& hollow) {
    std::vector<std::string> names;
    for (const compiler::ParameterBlock& block : model.parameters) {
        std::vector<Index> entries;
        for (const int j : hollow.parameters) {
            if (block.offset <= j && j < block.offset + block.shape.size()) {
                entries.push_back(j - block.offset);
            }
        }
        std::ranges::sort(entries);
        if (!entries.empty()) {
            name_entries(block, entries, names);
        }
    }
    return fmt::format("{}", fmt::join(names, " and "));
}

struct Wording {
    Hollow::Kind kind;
    std::string_view one;
    std::string_view several;
    std::string_view remedy;
};

constexpr std::string_view other_causes =
    "The cause may be too many parts for the data, a bound, a penalty, or too few --starts";

constexpr auto wordings = std::to_array<Wording>({
    {Hollow::Kind::KinkOutsideData, "the knot at {} has all rows on one side",
     "the knots at {} have all rows on one side", other_causes},
    {Hollow::Kind::IdlePiece, "the piece with {} serves no row", "the pieces with {} serve no row", other_causes},
    {Hollow::Kind::DeadUnit, "the part with {} affects no row", "the parts with {} affect no row", other_causes},
    {Hollow::Kind::FlatLoss, "every row{} is on a flat part of the loss", "",
     "The cause may be a constraint, or a cutoff that is too small for the units of the response"},
});

/// What stands for the braces in its wording.
std::string subject_of(const Hollow& hollow, const runtime::Result& result, const compiler::Model& model) {
    if (hollow.kind == Hollow::Kind::FlatLoss) {
        return hollow.rows > 0 ? fmt::format(" but {}", hollow.rows) : "";
    }
    const std::string name = name_of_part(model, hollow);
    return hollow.parameters.size() == 1 ? fmt::format("{} = {:.6g}", name, result.parameters[hollow.parameters[0]])
                                         : name;
}

void warn_of_hollows(const runtime::Result& result, const compiler::Model& model, const data::Notes& note) {
    for (const Wording& wording : wordings) {
        std::vector<std::string> parts;
        for (const Hollow& hollow : result.hollows) {
            if (hollow.kind == wording.kind) {
                parts.push_back(subject_of(hollow, result, model));
            }
        }
        if (parts.empty()) {
            continue;
        }
        const std::size_t named = std::min(parts.size(), most_named_parts);
        std::string list = fmt::format("{}", fmt::join(std::span(parts).first(named), "; "));
        list += named < parts.size() ? fmt::format("; and {} more", parts.size() - named) : "";
        note(fmt::format("warning: the fit is hollow: {}. {}",
                         fmt::format(fmt::runtime(parts.size() == 1 ? wording.one : wording.several), list),
                         wording.remedy));
    }
}

} // namespace

void warn_about(const runtime::Result& result, const compiler::Model& model, const data::Notes& note) {
    if (result.status == runtime::Status::WeaklyStationary) {
        note(fmt::format("warning: not all choices at {} ties were tried, so a descent direction may remain",
                         result.certificate.open_ties));
    }
    if (result.status == runtime::Status::NearlyStationary) {
        note(fmt::format("warning: this fit is only nearly stationary, with a residual of at most {:.1e}. Give "
                         "--tol to go on, which may take many times as long",
                         result.certificate.residual));
    }
    if (!result.certificate.edge.empty()) {
        note(fmt::format("warning: {} the domain of {}, so nothing is claimed. Bound its argument away from the edge, "
                         "or give another start",
                         std::isfinite(result.objective) ? "the fit has run into the edge of" : "the point is outside",
                         result.certificate.edge));
    }
    if (result.recedes) {
        note("warning: the objective still falls, by less than the tolerance, as the parameters grow without bound, so "
             "it has no minimiser. Separable classes do this; a regularizer mends it");
    }
    warn_of_hollows(result, model, note);
}

} // namespace dcmc::api
