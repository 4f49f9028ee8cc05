// dcmc._core: the public C++ interface, as thinly as Python allows.

#include "compiler/api/dcmc.hpp"

#include <atomic>
#include <chrono>
#include <cstdint>
#include <future>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>
#include <string>
#include <utility>
#include <vector>

namespace {

namespace nb = nanobind;
using dcmc::Fit;
using dcmc::Model;
using dcmc::Settings;
using dcmc::Table;
using Notes = std::vector<std::string>;
using Column = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// Short enough that Ctrl-C seems immediate, and long enough that taking the GIL costs nothing.
constexpr std::chrono::milliseconds signal_poll_interval{50};

/// Runs `work` on another thread without the GIL, while this one watches for Ctrl-C.
template <typename Work> std::pair<Fit, Notes> interruptibly(Settings settings, Work work) {
    std::atomic<bool> interrupted = false;
    Notes notes;
    settings.solver.interrupt = &interrupted;
    settings.on_note = [&notes](const std::string& note) { notes.push_back(note); };
    std::future<Fit> result = std::async(std::launch::async, [&] { return work(settings); });
    for (bool done = false; !done;) {
        {
            const nb::gil_scoped_release released;
            done = result.wait_for(signal_poll_interval) == std::future_status::ready;
        }
        interrupted = interrupted || PyErr_CheckSignals() != 0;
    }
    if (interrupted) {
        throw nb::python_error();
    }
    Fit fit = result.get();
    return {std::move(fit), std::move(notes)};
}

void bind_inputs(nb::module_& module) {
    nb::class_<Table>(module, "Table")
        .def(nb::init<>())
        .def_rw("has_header", &Table::has_header)
        .def("add_numbers",
             [](Table& table, const std::string& name, const Column& values) {
                 table.add(name, std::vector<double>(values.data(), values.data() + values.size()));
             })
        .def("add_text", [](Table& table, const std::string& name, const Notes& values) { table.add(name, values); });
    module.def("read_table", [](const std::string& path) { return dcmc::read_table(path); });

    nb::class_<dcmc::Array>(module, "Array").def(nb::init<std::vector<std::ptrdiff_t>, std::vector<double>>());
    nb::class_<Settings>(module, "Settings")
        .def(nb::init<>())
        .def_rw("constants", &Settings::constants)
        .def_rw("init", &Settings::init)
        .def("choose_columns",
             [](Settings& settings, const std::string& response, const Notes& features, const Notes& ignore,
                const Notes& categorical, bool drop_missing) {
                 settings.columns = {response, features, ignore, categorical, drop_missing};
             })
        .def("choose_solver",
             [](Settings& settings, const std::string& method, int starts, std::uint64_t seed, int threads,
                double tolerance, int max_iterations, double time_limit, bool may_end_nearly) {
                 settings.solver = {.method = dcmc::method_named(method),
                                    .starts = starts,
                                    .seed = seed,
                                    .threads = threads,
                                    .tolerance = tolerance,
                                    .max_iterations = max_iterations,
                                    .time_limit = time_limit,
                                    .may_end_nearly = may_end_nearly};
             });
}

void bind_results(nb::module_& module) {
    nb::class_<dcmc::Prediction>(module, "Prediction")
        .def_ro("psi", &dcmc::Prediction::psi)
        .def_ro("psi_is_vector", &dcmc::Prediction::psi_is_vector)
        .def_ro("labels", &dcmc::Prediction::labels);
    nb::class_<Fit>(module, "Fit")
        .def_static("from_json", [](const std::string& text) { return Fit::from_json(text); })
        .def_static("load", &Fit::load)
        .def("save", &Fit::save)
        .def("to_json", &Fit::to_json)
        .def("summary", &Fit::summary)
        .def("predict", &Fit::predict, nb::call_guard<nb::gil_scoped_release>());
}

} // namespace

NB_MODULE(_core, module) { // NOLINT(performance-unnecessary-value-param)
    const nb::exception<dcmc::Error> error(module, "Error", PyExc_ValueError);
    module.def("version", dcmc::version);
    bind_inputs(module);
    bind_results(module);
    nb::class_<Model>(module, "Model")
        .def(nb::init<std::string, std::string>())
        .def_static("load", &Model::load)
        .def("text", &Model::text)
        .def("explain", &Model::explain, nb::arg().none(), nb::arg(), nb::arg())
        .def(
            "solve",
            [](const Model& model, const Table* table, const Settings& settings) {
                return interruptibly(settings, [&](const Settings& armed) { return model.solve(table, armed); });
            },
            nb::arg().none(), nb::arg())
        .def(
            "certify",
            [](const Model& model, const Table* table, const dcmc::Point& point, const Settings& settings) {
                return interruptibly(settings,
                                     [&](const Settings& armed) { return model.certify(table, point, armed); });
            },
            nb::arg().none(), nb::arg(), nb::arg());
}
