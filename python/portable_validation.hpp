// All that the tasks of a cross-validation need, in a form that can go to another process. The bytes are for the same
// version of dcmc on the same kind of processor, and are never stored. One list of each type's fields serves both ways.

#pragma once

#include "compiler/api/dcmc.hpp"

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace dcmc::python {

struct PortableValidation {
    std::string model_name;
    std::string model_text;
    Table table;
    CrossValidationPlan plan;
    Settings settings;

    [[nodiscard]] std::string to_bytes() &&;
    static PortableValidation from_bytes(std::string_view bytes);
};

/// Writes values to bytes, or reads them back, with the same calls.
class Archive {
public:
    Archive() = default;
    explicit Archive(std::string_view bytes) : unread_(bytes) {}

    template <typename... Values> void operator()(Values&... values) { (pass(values), ...); }

    std::string written() && { return std::move(written_); }

private:
    void pass_bytes(void* place, std::size_t count) {
        if (!unread_) {
            written_.append(static_cast<const char*>(place), count);
        } else if (count > unread_->size()) {
            throw Error("the data that this worker was sent are cut short");
        } else {
            unread_->remove_prefix(unread_->copy(static_cast<char*>(place), count));
        }
    }

    template <typename Value>
    requires std::is_arithmetic_v<Value> || std::is_enum_v<Value>
    void pass(Value& value) { pass_bytes(&value, sizeof value); }

    template <typename List, typename Entry = typename List::value_type> void pass_list(List& list) {
        std::size_t size = list.size();
        pass(size);
        list.resize(size);
        if constexpr (std::is_arithmetic_v<Entry>) {
            pass_bytes(list.data(), size * sizeof(Entry));
        } else {
            std::ranges::for_each(list, [this](Entry& entry) { pass(entry); });
        }
    }

    void pass(std::string& text) { pass_list(text); }
    template <typename Entry> void pass(std::vector<Entry>& list) { pass_list(list); }
    template <typename First, typename Second> void pass(std::pair<First, Second>& pair) {
        (*this)(pair.first, pair.second);
    }

    template <typename Value> void pass(std::optional<Value>& value) {
        std::vector<Value> list(value ? 1 : 0, value.value_or(Value()));
        pass(list);
        value = list.empty() ? std::nullopt : std::optional(list[0]);
    }

    template <typename Value> void pass(std::map<std::string, Value>& map) {
        std::vector<std::pair<std::string, Value>> list(map.begin(), map.end());
        pass(list);
        map.insert(list.begin(), list.end());
    }

    /// What several columns share is written once. Each has its number from 1, and 0 is null.
    template <typename Value> void pass(std::shared_ptr<const Value>& shared) {
        std::size_t number = shared ? numbers_.try_emplace(shared.get(), numbers_.size() + 1).first->second : 0;
        pass(number);
        if (number > shared_.size()) {
            // Writing changes nothing.
            const auto value = unread_ ? std::make_shared<Value>() : std::const_pointer_cast<Value>(shared);
            shared_.push_back(value);
            pass(*value);
        }
        shared = number == 0 ? nullptr : std::static_pointer_cast<const Value>(shared_.at(number - 1));
    }

    void pass(CompressedColumns& m) { (*this)(m.rows, m.starts, m.row_indices, m.values); }
    void pass(TableColumn& c) { (*this)(c.name, c.numbers, c.codes, c.words, c.unit, c.matrix, c.matrix_column); }
    void pass(Table& t) {
        (*this)(t.name, t.columns, t.has_header, t.has_index, t.is_sparse, t.lines, t.missing_words, t.decimal,
                t.thousands, t.doubtful_number);
    }
    void pass(Array& a) { (*this)(a.shape, a.values); }
    void pass(ColumnChoice& c) { (*this)(c.response, c.features, c.ignore, c.categorical, c.drop_missing, c.groups); }
    void pass(runtime::Options& o) {
        (*this)(o.method, o.starts, o.seed, o.threads, o.tolerance, o.max_iterations, o.time_limit, o.epsilon,
                o.proximal_weight, o.max_choices, o.may_end_nearly);
    }
    void pass(Settings& s) { (*this)(s.constants, s.columns, s.solver, s.init); }
    void pass(CrossValidationPlan::Axis& a) { (*this)(a.name, a.values); }
    void pass(CrossValidationPlan& p) { (*this)(p.grid, p.folds, p.repeats, p.metric, p.is_ordered); }
    void pass(PortableValidation& v) {
        std::string sender(version());
        pass(sender);
        if (sender != version()) {
            throw Error("this worker has dcmc " + std::string(version()) + ", and its caller has " + sender);
        }
        (*this)(v.model_name, v.model_text, v.table, v.plan, v.settings);
    }

    /// Not set when writing.
    std::optional<std::string_view> unread_;
    std::string written_;
    std::map<const void*, std::size_t> numbers_;
    std::vector<std::shared_ptr<const void>> shared_;
};

inline std::string PortableValidation::to_bytes() && {
    Archive archive;
    archive(*this);
    return std::move(archive).written();
}

inline PortableValidation PortableValidation::from_bytes(std::string_view bytes) {
    PortableValidation validation;
    Archive{bytes}(validation);
    return validation;
}

} // namespace dcmc::python
