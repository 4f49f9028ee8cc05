#include "tests/support.hpp"

#include "tests/runtime/atoms/function_cases.hpp"

#include <fmt/format.h>

namespace dcmc::tests {

std::string path_of(const std::string& relative) {
    return DCMC_ROOT "/" + relative;
}

Model gallery(const std::string& name) {
    return Model::load(path_of("models/" + name + ".dcm"));
}

Table sample(const std::string& name) {
    return read_table(path_of("models/data/" + name + ".csv"));
}

Table data_of(const Model& model) {
    const std::size_t name = model.text().find("models/data/");
    return read_table(path_of(model.text().substr(name, model.text().find('\n', name) - name)));
}

Table table_of(const std::vector<std::string>& names, int rows, const std::function<Numbers(int)>& row) {
    std::vector<Numbers> columns(names.size());
    for (int i = 0; i < rows; ++i) {
        const Numbers cells = row(i);
        for (std::size_t j = 0; j < names.size(); ++j) {
            columns[j].push_back(cells.at(j));
        }
    }
    Table table;
    for (std::size_t j = 0; j < names.size(); ++j) {
        table.add(names[j], columns[j]);
    }
    return table;
}

Numbers values_of(const Fit& fit, const std::string& name) {
    return fit.point().at(name).values;
}

std::string error_of(const std::function<void()>& work) {
    try {
        work();
    } catch (const Error& error) {
        return error.what();
    }
    return "no error";
}

void check_contains(const std::string& text, const std::vector<std::string>& parts) {
    for (const std::string& part : parts) {
        CHECK_MESSAGE(text.find(part) != std::string::npos, "'", part, "' is not in:\n", text);
    }
}

Settings with_method(Method method, int starts) {
    Settings settings;
    settings.solver.method = method;
    settings.solver.starts = starts;
    return settings;
}

// NOLINTNEXTLINE(misc-no-recursion)
std::string random_expression(Random& random, int depth, bool curved, const std::vector<std::string>& leaves) {
    if (depth == 0) {
        const std::array<std::ptrdiff_t, 3> c{random.below(5) - 2, random.below(5) - 2, random.below(4) / 3};
        const std::string factor = leaves.empty() ? "1" : leaves[random.below(std::ssize(leaves))];
        return fmt::format("({} * t[1] * {} + {} * t[2] + {})", c[0], factor, c[1], c[2]);
    }
    static const std::vector<std::string_view> forms = [] {
        // The first nine are piecewise affine.
        std::vector<std::string_view> all{"max({0}, {1})",
                                          "min({0}, {1})",
                                          "({0} + {1})",
                                          "({0} - {1})",
                                          "abs({0})",
                                          "relu({0})",
                                          "max({0}, {1}, -{0} / 2)",
                                          "({2} * {0})",
                                          "sum_largest([{0}, {1}, 0], 2)",
                                          "square({0})",
                                          "huber({0}, 1)",
                                          "norm2([{0}, {1}])",
                                          "logsumexp([{0}, {1}])",
                                          "log(1 + abs({0}))",
                                          "({0} * {1})",
                                          "(1 / (1 + abs({0})))",
                                          "({0} / 3)^3"};
        std::ranges::transform(function_cases, std::back_inserter(all), &FunctionCase::use);
        return all;
    }();
    const std::string first = random_expression(random, depth - 1, curved, leaves);
    const std::string second = random_expression(random, static_cast<int>(random.below(depth)), curved, leaves);
    return fmt::format(fmt::runtime(forms[random.below(curved ? std::ssize(forms) : 9)]), first, second,
                       leaves.empty() ? "-2" : leaves[0]);
}

} // namespace dcmc::tests
