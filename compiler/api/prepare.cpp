#include "compiler/api/prepare.hpp"

#include "compiler/api/stand_ins.hpp"

#include <algorithm>
#include <utility>

namespace dcmc::api {

Instance prepare(const Model::Parsed& parsed, const Table* table, const Settings& settings, Fit& fit) {
    fit.model_name = parsed.source.name;
    fit.model_text = parsed.source.text;
    fit.settings = without_callbacks(settings);
    Instance instance;
    if (table != nullptr) {
        Selection selection = select(parsed, *table, settings);
        instance = instantiate(parsed, std::move(selection.encoding), *table, selection.rows, settings.constants);
        instance.groups = std::move(selection.groups);
        fit.data_name = table->name;
        fit.rows = table->rows() - selection.dropped;
        fit.dropped_rows = selection.dropped;
    } else if (parsed.variables.empty()) {
        instance.model = compiler::elaborate(parsed.source, parsed.syntax, {}, settings.constants);
    } else {
        instance = instantiate_without_data(parsed, settings.constants);
    }
    for (const auto& [name, id] : instance.model.constants) {
        const compiler::Node& node = instance.model.graph[id];
        fit.constants[name] = {node.shape.sizes(), node.numbers};
    }
    std::ranges::for_each(instance.model.warnings, notes_of(settings));
    return instance;
}

} // namespace dcmc::api
