// dcmc._core: the public C++ interface, as thinly as Python allows.

#include "compiler/api/dcmc.hpp"
#include "python/job.hpp"
#include "python/pickling.hpp"

#include <cstdint>
#include <memory>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>
#include <string>
#include <utility>
#include <vector>

namespace {

namespace nb = nanobind;
using dcmc::ColumnChoice;
using dcmc::Comparison;
using dcmc::CrossValidation;
using dcmc::CrossValidationPlan;
using dcmc::Fit;
using dcmc::Model;
using dcmc::ReadOptions;
using dcmc::Settings;
using dcmc::Table;
using dcmc::python::Job;
using dcmc::python::picklable;
using dcmc::python::to_bytes;
using dcmc::python::view_of;
using Words = std::vector<std::string>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;
/// A job refers to its table, which is the method's first argument.
using KeepsTable = nb::keep_alive<0, 2>;
template <typename Number> using Vector = nb::ndarray<const Number, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

Words names_of(const Table& table) {
    Words names;
    for (const dcmc::TableColumn& column : table.columns) {
        names.push_back(column.name);
    }
    return names;
}

/// Whether two columns hold the same numbers, and the same words where they have no number. Empty ones do not.
bool are_equal(const Table& table, std::size_t first, std::size_t second) {
    const dcmc::TableColumn& a = table.columns.at(first);
    const dcmc::TableColumn& b = table.columns.at(second);
    const auto word = [](const dcmc::TableColumn& column, std::ptrdiff_t row) {
        return column.codes.empty() || column.codes[row] < 0 ? nullptr : &column.words[column.codes[row]];
    };
    for (std::ptrdiff_t row = 0; row < table.rows(); ++row) {
        const double x = a.number(row);
        const double y = b.number(row);
        // One may be the other in single precision.
        if (x != y && x != static_cast<float>(y) && static_cast<float>(x) != y &&
            (word(a, row) == nullptr || word(b, row) == nullptr || *word(a, row) != *word(b, row))) {
            return false;
        }
    }
    return table.rows() > 0;
}

template <typename Number> std::vector<Number> copy_of(const Vector<Number>& values) {
    return {values.data(), values.data() + values.size()};
}

void add_sparse(Table& table, Words names, std::ptrdiff_t rows, const Vector<std::int64_t>& starts,
                const Vector<std::int32_t>& row_indices, const Vector<double>& values) {
    table.add_sparse(std::move(names), {rows, copy_of(starts), copy_of(row_indices), copy_of(values)});
}

void bind_tables(nb::module_& module) {
    picklable<Table>(module, "Table")
        .def(nb::init<>())
        .def_rw("name", &Table::name)
        .def_rw("has_header", &Table::has_header)
        .def_rw("missing_words", &Table::missing_words)
        .def_ro("notes", &Table::notes)
        .def("width", [](const Table& table) { return table.columns.size(); })
        .def("names", names_of)
        .def("are_equal", are_equal)
        .def("add_numbers", [](Table& table, const std::string& name,
                               const Vector<double>& values) { table.add(name, copy_of(values)); })
        .def("add_text", [](Table& table, const std::string& name, const Words& values) { table.add(name, values); })
        .def("add_sparse", add_sparse)
        .def("remove_last", [](Table& table) { table.columns.pop_back(); })
        .def("swap", [](Table& table, std::size_t first, std::size_t second) {
            std::swap(table.columns.at(first), table.columns.at(second));
        });
    nb::class_<ReadOptions>(module, "ReadOptions")
        .def(nb::init<>())
        .def_rw("delimiter", &ReadOptions::delimiter)
        .def_rw("decimal", &ReadOptions::decimal)
        .def_rw("thousands", &ReadOptions::thousands)
        .def_rw("insists_on_thousands", &ReadOptions::insists_on_thousands)
        .def_rw("comment", &ReadOptions::comment)
        .def_rw("skip", &ReadOptions::skip)
        .def_rw("header", &ReadOptions::header)
        .def_rw("units_row", &ReadOptions::units_row)
        .def_rw("index_column", &ReadOptions::index_column)
        .def_rw("libsvm", &ReadOptions::libsvm)
        .def_rw("encoding", &ReadOptions::encoding)
        .def_rw("missing_words", &ReadOptions::missing_words)
        .def_rw("threads", &ReadOptions::threads)
        .def_rw("keeps_sparse", &ReadOptions::keeps_sparse)
        .def_rw("sheet", &ReadOptions::sheet);
    module.def("parse_table", [](const std::string& name, const nb::bytes& bytes, const ReadOptions& options) {
        const nb::gil_scoped_release released;
        return dcmc::parse_table(name, {bytes.c_str(), bytes.size()}, options);
    });
}

void bind_settings(nb::module_& module) {
    using Solver = dcmc::runtime::Options;
    nb::class_<dcmc::Array>(module, "Array").def(nb::init<std::vector<std::ptrdiff_t>, std::vector<double>>());
    module.def("read_point", dcmc::read_point);
    nb::class_<ColumnChoice>(module, "ColumnChoice")
        .def_rw("response", &ColumnChoice::response)
        .def_rw("features", &ColumnChoice::features)
        .def_rw("ignore", &ColumnChoice::ignore)
        .def_rw("categorical", &ColumnChoice::categorical)
        .def_rw("groups", &ColumnChoice::groups)
        .def_rw("drop_missing", &ColumnChoice::drop_missing);
    nb::class_<dcmc::IntervalPlan>(module, "IntervalPlan")
        .def_rw("method", &dcmc::IntervalPlan::method)
        .def_rw("level", &dcmc::IntervalPlan::level)
        .def_rw("resamples", &dcmc::IntervalPlan::resamples);
    nb::class_<Solver>(module, "Solver")
        .def("choose_method", [](Solver& solver, const std::string& name) { solver.method = dcmc::method_named(name); })
        .def_rw("starts", &Solver::starts)
        .def_rw("seed", &Solver::seed)
        .def_rw("threads", &Solver::threads)
        .def_rw("tol", &Solver::tolerance)
        .def_rw("max_iterations", &Solver::max_iterations)
        .def_rw("time_limit", &Solver::time_limit)
        .def_rw("epsilon", &Solver::epsilon)
        .def_rw("proximal", &Solver::proximal_weight)
        .def_rw("max_choices", &Solver::max_choices)
        .def_rw("may_end_nearly", &Solver::may_end_nearly);
    picklable<Settings>(module, "Settings")
        .def(nb::init<>())
        .def_rw("constants", &Settings::constants)
        .def_rw("init", &Settings::init)
        .def_ro("columns", &Settings::columns)
        .def_ro("intervals", &Settings::intervals)
        .def_ro("solver", &Settings::solver);
    picklable<CrossValidationPlan>(module, "Plan")
        .def(nb::init<>())
        .def("add_axis", [](CrossValidationPlan& plan,
                            const std::string& text) { plan.grid.push_back(CrossValidationPlan::parse_axis(text)); })
        .def_rw("folds", &CrossValidationPlan::folds)
        .def_rw("repeats", &CrossValidationPlan::repeats)
        .def_rw("ordered", &CrossValidationPlan::is_ordered)
        .def_rw("nested", &CrossValidationPlan::is_nested)
        .def_rw("path", &CrossValidationPlan::has_path)
        .def_rw("metric", &CrossValidationPlan::metric);
}

std::pair<std::string, std::vector<nb::bytes>> describe_batch(Job& job) {
    const dcmc::runtime::Batch& batch = job.batch();
    std::vector<nb::bytes> inputs;
    std::ranges::transform(batch.inputs, std::back_inserter(inputs), to_bytes);
    return {batch.kind, std::move(inputs)};
}

nb::bytes work_on_item(Job& job, std::size_t place, const nb::bytes& input) {
    const std::string_view bytes = view_of(input);
    std::string result;
    {
        const nb::gil_scoped_release released;
        result = job.batch().work(place, bytes);
    }
    return to_bytes(result);
}

void bind_jobs(nb::module_& module) {
    nb::class_<Job::Interests>(module, "Interests").def(nb::init<bool, bool, bool>());
    nb::class_<Job::News>(module, "News")
        .def_ro("notes", &Job::News::notes)
        .def_ro("steps", &Job::News::steps)
        .def_ro("progress", &Job::News::progress);
    nb::class_<Job>(module, "Job")
        .def("wait", &Job::wait, WithoutGil())
        .def("stop", &Job::stop)
        .def("is_paused", &Job::is_paused)
        .def("batch", describe_batch)
        .def("work", work_on_item)
        .def("deliver",
             [](Job& job, std::size_t place, const nb::bytes& result) { job.batch().deliver(place, view_of(result)); })
        .def("resume", &Job::resume)
        .def("take_news", &Job::take_news)
        .def("take_result", &Job::take_result);
}

void bind_fits(nb::module_& module) {
    using Output = dcmc::Prediction::Output;
    nb::class_<Output>(module, "Output")
        .def_ro("name", &Output::name)
        .def_ro("is_vector", &Output::is_vector)
        .def_ro("entries", &Output::entries);
    nb::class_<dcmc::Prediction>(module, "Prediction")
        .def_ro("psi", &dcmc::Prediction::psi)
        .def_ro("psi_is_vector", &dcmc::Prediction::psi_is_vector)
        .def_ro("labels", &dcmc::Prediction::labels)
        .def_ro("outputs", &dcmc::Prediction::outputs)
        .def_ro("scores", &dcmc::Prediction::scores)
        .def_ro("unscored", &dcmc::Prediction::unscored)
        .def_ro("notes", &dcmc::Prediction::notes);
    nb::class_<dcmc::AffineEntry>(module, "AffineEntry")
        .def_ro("intercept", &dcmc::AffineEntry::intercept)
        .def_ro("slopes", &dcmc::AffineEntry::slopes);
    nb::class_<Fit>(module, "Fit")
        .def_static("from_json", [](const std::string& text) { return Fit::from_json(text); })
        .def_static("load", &Fit::load)
        .def("save", &Fit::save)
        .def("to_json", &Fit::to_json)
        .def("summary", &Fit::summary)
        .def("affine_psi", &Fit::affine_psi, WithoutGil())
        .def("read_table", &Fit::read_table, WithoutGil())
        .def("predict", &Fit::predict, WithoutGil())
        .def("report", &Fit::report, nb::arg().none(), WithoutGil());
}

/// Its report's own fits then belong to the job.
void arm(CrossValidation& validation, const Settings& armed) {
    validation.settings.solver.interrupt = armed.solver.interrupt;
    validation.settings.solver.threads = armed.solver.threads;
}

void bind_cross_validation(nb::module_& module) {
    picklable<CrossValidation>(module, "CrossValidation")
        .def_ro("best", &CrossValidation::best)
        .def_ro("one_standard_error", &CrossValidation::one_standard_error)
        .def("settings_of", &CrossValidation::settings_of)
        .def("summary", &CrossValidation::summary)
        .def("to_json", &CrossValidation::to_json)
        .def(
            "report",
            [](const CrossValidation& validation, const Table* table, const Settings& settings,
               Job::Interests interests) {
                return std::make_unique<Job>(settings, interests, [=](const Settings& armed) {
                    CrossValidation stoppable = validation;
                    arm(stoppable, armed);
                    return stoppable.report(*table);
                });
            },
            KeepsTable());
}

void bind_comparison(nb::module_& module) {
    nb::class_<Comparison::Entry>(module, "Entry").def_ro("validation", &Comparison::Entry::validation);
    picklable<Comparison>(module, "Comparison")
        .def_ro("models", &Comparison::models)
        .def_ro("winner", &Comparison::winner)
        .def("summary", &Comparison::summary)
        .def("to_json", &Comparison::to_json)
        .def(
            "report",
            [](const Comparison& comparison, const Table* table, const Settings& settings, Job::Interests interests) {
                return std::make_unique<Job>(settings, interests, [=](const Settings& armed) {
                    Comparison stoppable = comparison;
                    for (Comparison::Entry& entry : stoppable.models) {
                        arm(entry.validation, armed);
                    }
                    return stoppable.report(*table);
                });
            },
            KeepsTable());
}

void bind_model(nb::module_& module) {
    module.def("gallery_names", dcmc::gallery_names);
    nb::class_<Model>(module, "Model")
        .def(nb::init<std::string, std::string>())
        .def_static("load", &Model::load)
        .def_static("from_gallery", &Model::from_gallery)
        .def("text", &Model::text)
        .def("name", &Model::name)
        .def("__getstate__", [](const Model& model) { return std::pair(model.text(), model.name()); })
        .def("__setstate__",
             [](Model& place, const std::pair<std::string, std::string>& state) {
                 new (&place) Model(state.first, state.second);
             })
        .def("response_columns", &Model::response_columns)
        .def("read_table", &Model::read_table, WithoutGil())
        .def(
            "describe",
            [](const Model& model, const Table* table, const Settings& settings, Job::Interests interests,
               const std::string& form) {
                return std::make_unique<Job>(settings, interests, [=](const Settings& armed) {
                    return form == "check" ? model.check(table, armed) : model.explain(table, armed, form == "dot");
                });
            },
            nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), KeepsTable())
        .def(
            "solve",
            [](const Model& model, const Table* table, const Settings& settings, Job::Interests interests) {
                return std::make_unique<Job>(settings, interests,
                                             [=](const Settings& armed) { return model.solve(table, armed); });
            },
            nb::arg().none(), nb::arg(), nb::arg(), KeepsTable())
        .def(
            "certify",
            [](const Model& model, const Table* table, const Settings& settings, Job::Interests interests,
               const dcmc::Point& point) {
                return std::make_unique<Job>(settings, interests,
                                             [=](const Settings& armed) { return model.certify(table, point, armed); });
            },
            nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), KeepsTable())
        .def(
            "cross_validate",
            [](const Model& model, const Table* table, const Settings& settings, Job::Interests interests,
               const CrossValidationPlan& plan) {
                return std::make_unique<Job>(settings, interests, [=](const Settings& armed) {
                    return model.cross_validate(*table, plan, armed);
                });
            },
            KeepsTable())
        .def(
            "compare",
            [](const Model& first, const Table* table, const Settings& settings, Job::Interests interests,
               const CrossValidationPlan& plan, std::vector<Model> models) {
                models.insert(models.begin(), first);
                return std::make_unique<Job>(settings, interests, [=](const Settings& armed) {
                    return Model::compare(models, *table, plan, armed);
                });
            },
            KeepsTable());
}

} // namespace

NB_MODULE(_core, module) { // NOLINT(performance-unnecessary-value-param)
    const nb::exception<dcmc::Error> error(module, "Error", PyExc_ValueError);
    module.def("version", dcmc::version);
    module.def("write_file", dcmc::write_file);
    module.def("require_writable", dcmc::require_writable);
    bind_tables(module);
    bind_settings(module);
    bind_jobs(module);
    bind_fits(module);
    bind_cross_validation(module);
    bind_comparison(module);
    bind_model(module);
}
