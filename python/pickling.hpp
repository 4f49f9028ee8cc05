// Pickles of the engine's objects. They are for the same version of dcmc, and say so to any other.

#pragma once

#include "compiler/api/portable.hpp"

#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

namespace dcmc::python {

inline nanobind::bytes to_bytes(const std::string& text) {
    return nanobind::bytes(text.data(), text.size());
}

inline std::string_view view_of(const nanobind::bytes& bytes) {
    return {bytes.c_str(), bytes.size()};
}

template <typename Value> nanobind::class_<Value> picklable(nanobind::module_& module, const char* name) {
    using State = std::pair<std::string, nanobind::bytes>;
    nanobind::class_<Value> type(module, name);
    type.def("__getstate__",
             [](const Value& value) { return State(version(), to_bytes(runtime::Archive::write(value))); });
    type.def("__setstate__", [](Value& place, const State& state) {
        if (state.first != version()) {
            throw Error("this is dcmc " + std::string(version()) + ", and it was given a pickle of " + state.first);
        }
        Value value;
        runtime::Archive::read(view_of(state.second), value);
        new (&place) Value(std::move(value));
    });
    return type;
}

} // namespace dcmc::python
