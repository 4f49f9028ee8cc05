// Values as bytes, for another process with the same version of dcmc. A type that is more than its bytes gives
// `pass_fields(Archive&, Type&)` in this namespace. That one list of its fields serves both ways.

#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace dcmc::runtime {

class Archive {
public:
    template <typename Value> static std::string write(const Value& value) {
        Archive archive;
        archive(const_cast<Value&>(value)); // NOLINT(cppcoreguidelines-pro-type-const-cast): writing changes nothing
        return std::move(archive.written_);
    }

    template <typename Value> static void read(std::string_view bytes, Value& value) {
        Archive archive;
        archive.unread_ = bytes;
        archive(value);
    }

    template <typename... Values> void operator()(Values&... values) { (pass(values), ...); }

private:
    void pass_bytes(void* place, std::size_t count) {
        if (!unread_) {
            written_.append(static_cast<const char*>(place), count);
        } else if (count > unread_->size()) {
            throw std::length_error("bytes that were sent to dcmc are cut short");
        } else {
            unread_->remove_prefix(unread_->copy(static_cast<char*>(place), count));
        }
    }

    template <typename Value> void pass(Value& value) {
        if constexpr (requires { pass_fields(*this, value); }) {
            pass_fields(*this, value);
        } else if constexpr (requires { value.resize(value.size()); }) {
            pass_list(value);
        } else {
            static_assert(std::is_trivially_copyable_v<Value> && !std::is_pointer_v<Value>);
            pass_bytes(&value, sizeof value);
        }
    }

    template <typename List, typename Entry = typename List::value_type> void pass_list(List& list) {
        auto size = list.size();
        pass(size);
        if (unread_) {
            list.resize(size);
        }
        if constexpr (std::is_arithmetic_v<Entry>) {
            pass_bytes(list.data(), size * sizeof(Entry));
        } else {
            std::ranges::for_each(list, [this](Entry& entry) { pass(entry); });
        }
    }

    template <typename Value> void pass(std::optional<Value>& value) {
        bool has_value = value.has_value();
        pass(has_value);
        if (unread_) {
            value = has_value ? std::optional(Value()) : std::nullopt;
        }
        if (value) {
            pass(*value);
        }
    }

    template <typename First, typename Second> void pass(std::pair<First, Second>& pair) {
        (*this)(pair.first, pair.second);
    }

    template <typename Value> void pass(std::map<std::string, Value>& map) {
        std::vector<std::pair<std::string, Value>> list(map.begin(), map.end());
        pass(list);
        if (unread_) {
            map = {list.begin(), list.end()};
        }
    }

    /// What several owners share is written once. Each has its number from 1, and 0 is null.
    template <typename Value> void pass(std::shared_ptr<const Value>& shared) {
        std::size_t number = shared ? numbers_.try_emplace(shared.get(), numbers_.size() + 1).first->second : 0;
        pass(number);
        if (number > shared_.size()) {
            const auto value = unread_ ? std::make_shared<Value>() : std::const_pointer_cast<Value>(shared);
            shared_.push_back(value);
            pass(*value);
        }
        if (unread_) {
            shared = number == 0 ? nullptr : std::static_pointer_cast<const Value>(shared_.at(number - 1));
        }
    }

    /// Not set when writing.
    std::optional<std::string_view> unread_;
    std::string written_;
    std::map<const void*, std::size_t> numbers_;
    std::vector<std::shared_ptr<const void>> shared_;
};

} // namespace dcmc::runtime
