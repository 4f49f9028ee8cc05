// Each takes any bytes, and must end in a result or a dcmc::Error.

#pragma once

#include "compiler/api/dcmc.hpp"

namespace dcmc::fuzz {

inline void feed_model(const std::string& bytes) {
    try {
        std::ignore = Model(bytes).explain();
    } catch (const Error&) {
        return;
    }
}

inline void feed_table(const std::string& bytes) {
    static const Model model("features x[d] : standardized\nresponse y = \"1\"\nparam w[d]\nloss = square(y - w @ x)");
    try {
        const Table table = parse_table("table", bytes, {.keeps_sparse = true});
        Settings settings;
        settings.columns.drop_missing = bytes.size() % 2 == 0;
        model.check(&table, settings);
    } catch (const Error&) {
        return;
    }
}

inline void feed_fit(const std::string& bytes) {
    static const Table table = parse_table("table", "size,colour,y\n1,red,no\n2,blue,yes\n");
    try {
        const Fit fit = Fit::from_json(bytes);
        std::ignore = fit.summary() + fit.to_json() + fit.predict(table).to_csv();
    } catch (const Error&) {
        return;
    }
}

} // namespace dcmc::fuzz
