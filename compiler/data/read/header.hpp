// Tells the rows above the data from the data: a header, NumPy's header in a comment, and a row of units. Each is
// judged against the records under it.

#pragma once

#include "compiler/data/read/expectations.hpp"
#include "compiler/data/read/missing_values.hpp"
#include "compiler/data/read/sample.hpp"

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

bool is_bracketed(std::string_view cell);

class HeaderJudge {
public:
    /// It refers to all three.
    HeaderJudge(const Sample& sample, const MissingValues& missing, const Expectations& expected)
        : sample_(sample), missing_(missing), expected_(expected) {}

    enum class Kind { Missing, Number, Amount, Word };
    [[nodiscard]] Kind kind_of(std::string_view cell) const;

    /// Whether the first record has names where the others have numbers, or levels that recur.
    [[nodiscard]] bool is_header(std::span<const Record> records) const;

    /// Whether the first record has units where the others have numbers. If `strictly`, dcmc must know one of them.
    [[nodiscard]] bool is_units_row(std::span<const Record> records, bool strictly = false) const;

    /// The names in the comment above the record, or none. The first keeps a '#' that is part of it: "# of rooms".
    [[nodiscard]] std::vector<std::string> names_in_comment(const Record& record) const;

private:
    struct ColumnProfile;
    struct RowEvidence;
    [[nodiscard]] ColumnProfile profile_of(std::span<const Record> records, Index column) const;
    [[nodiscard]] bool has_training_names(const std::vector<std::string>& fields) const;
    void weigh(const std::string& cell, const ColumnProfile& below, RowEvidence& row) const;

    const Sample& sample_;
    const MissingValues& missing_;
    const Expectations& expected_;
};

} // namespace dcmc::data
