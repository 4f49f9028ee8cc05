// Which cells stand for a missing value. A chosen word that is a number matches by its value, so -999.0 is -999.

#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

class MissingValues {
public:
    using Words = std::optional<std::vector<std::string>>;

    MissingValues() = default;
    /// The `chosen` words replace all others. Without them it has the usual words, and those chosen in training.
    explicit MissingValues(const Words& chosen, const Words& in_training = std::nullopt);

    /// Some of the usual words, such as None or a dash, are missing values among numbers but levels among text.
    [[nodiscard]] bool has_word(std::string_view word, bool among_numbers) const;
    [[nodiscard]] bool has_number(double value) const;
    [[nodiscard]] bool has_chosen_words() const { return !words_.empty(); }
    /// The chosen word that a cell stands for, by its text or by its value.
    [[nodiscard]] std::optional<std::string_view> chosen_word_for(std::string_view cell,
                                                                  std::optional<double> value) const;

private:
    bool has_usual_words_ = true;
    std::vector<std::string> words_;
    /// For each word its number, or NaN.
    std::vector<double> numbers_;
};

} // namespace dcmc::data
