#include "compiler/data/read/column_builder.hpp"

#include <cmath>
#include <memory>
#include <utility>

namespace dcmc::data {

void ColumnBuilder::add_numbers(const double* values, Index count, Index stride) {
    numbers_.resize(numbers_.size() + count);
    double* to = numbers_.data() + numbers_.size() - count;
    for (Index k = 0; k < count; ++k) {
        to[k] = values[k * stride];
    }
}

void ColumnBuilder::add_word(std::string_view word, std::optional<double> value) {
    auto known = codes_.find(word);
    if (known == codes_.end()) {
        known = codes_.emplace(word, static_cast<std::int32_t>(column_.words.size())).first;
        column_.words.emplace_back(word);
    }
    column_.codes.resize(numbers_.size(), -1);
    column_.codes.push_back(known->second);
    numbers_.push_back(value.value_or(std::nan("")));
}

TableColumn ColumnBuilder::finish(std::string name) && {
    column_.name = std::move(name);
    column_.codes.resize(column_.codes.empty() ? 0 : numbers_.size(), -1);
    column_.numbers = std::make_shared<const std::vector<double>>(std::move(numbers_));
    return std::move(column_);
}

} // namespace dcmc::data
