// The HTML pages of a fit and of a cross-validation. A page is one file with no script, and all text from a model or a
// table is escaped.

#include "compiler/api/prediction.hpp"
#include "compiler/output/report/figures.hpp"
#include "compiler/output/report/svg.hpp"
#include "compiler/output/summary.hpp"

#include <fmt/core.h>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::report {
namespace {

constexpr std::string_view style = R"(
body{font:15px/1.45 Helvetica,Arial,sans-serif;color:#222;background:#fff;max-width:1000px;margin:2em auto;padding:0 1em}
h1{font-size:1.5em;margin:0}h2{font-size:1.15em;border-bottom:1px solid #ccc;margin-top:1.6em}h3{font-size:1em;margin:0 0 .2em}
pre{background:#f5f6f7;padding:.8em 1em;overflow:auto;font-size:13px}
table{border-collapse:collapse;margin:.5em 0}td,th{padding:.15em 1.2em .15em 0;text-align:left}th{border-bottom:1px solid #888}
section{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(400px,100%),1fr));gap:1.4em 2.5em;margin-top:1.2em}
figure{margin:0;break-inside:avoid;overflow:auto}figcaption{font-size:13px;color:#555}figcaption span{margin-right:.7em}
figcaption i{display:inline-block;width:.8em;height:.8em;margin-right:.3em}
svg{width:100%;font-size:11px}svg .axis{font-size:12px}svg path:not([stroke]){shape-rendering:crispEdges}
.solved{color:#00734f}.unsolved{color:#b23c00})";

std::string page(const std::string& title, const std::string& body) {
    return fmt::format(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
        "<meta name=\"viewport\" content=\"width=device-width\">"
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        "<title>{0}</title><style>{1}</style></head>\n<body><h1>{0}</h1>\n{2}</body></html>\n",
        escaped(title), style, body);
}

std::string fit_body(const Fit& fit, const Table* table) {
    output::TextRows facts = output::facts_of(fit);
    for (const auto& [name, value] : fit.settings.constants) {
        facts.push_back({"set", fmt::format("{} = {}", name, value)});
    }
    Fit plain = fit;
    plain.intervals.reset();
    plain.regions.clear();
    const std::string summary = plain.summary();
    std::string answers;
    if (fit.intervals) {
        answers += "<h2>Intervals</h2>" + html_table(output::intervals_table(fit, *fit.intervals), true);
        for (const std::string& warning : fit.intervals->warnings) {
            answers += fmt::format("<p class=\"unsolved\">Warning: {}.</p>", escaped(warning));
        }
    }
    if (!fit.regions.empty()) {
        answers += "<h2>Regions</h2><p>psi in each, with slopes in the columns' own units.</p>" +
                   html_table(output::regions_table(fit), true);
    }
    const bool shows_data = table != nullptr && is_solved(fit.result.status);
    return fmt::format(
        "<p><b class=\"{}\">{}</b>: {}</p>{}<pre>{}</pre>\n<section>{}{}</section>{}<h2>Parameters</h2><pre>{}</pre>\n",
        is_solved(fit.result.status) ? "solved" : "unsolved", name_of(fit.result.status),
        escaped(output::verdict_of(fit)), html_table(facts, false), escaped(fit.model_text),
        shows_data ? data_figures(fit, *table) : "", solver_figures(fit), answers,
        escaped(summary.substr(summary.find("\n\n") + 2)));
}

} // namespace

std::string html_table(const output::TextRows& rows, bool has_heading) {
    std::string html = "<table>";
    for (const std::vector<std::string>& row : rows) {
        html += "<tr>";
        for (const std::string& cell : row) {
            html += fmt::format("<{0}>{1}</{0}>", has_heading && &row == rows.data() ? "th" : "td", escaped(cell));
        }
        html += "</tr>";
    }
    return html + "</table>\n";
}

} // namespace dcmc::report

namespace dcmc {

std::string Fit::report(const Table* table) const {
    Fit shown = *this;
    if (table != nullptr) {
        shown.encoding = api::encoding_in(encoding, *table);
    }
    return report::page(model_name + (data_name.empty() ? "" : " on " + data_name), report::fit_body(shown, table));
}

std::string CrossValidation::report(const Table& table) const {
    std::string body = fmt::format(
        "<p>{} folds, {}, on {} rows.</p><section>{}</section>{}", plan.folds, output::count_of(plan.repeats, "repeat"),
        rows, report::validation_figures(*this, table), report::html_table(output::cells_of(*this), true));
    body += nested ? "<p>" + report::escaped(output::nested_line(*this)) + "</p>" : "";
    if (best) {
        body += "<h2>The best cell, fitted on all rows</h2>";
        body += report::fit_body(Model(model_text, model_name).solve(&table, settings_of(*best)), &table);
    }
    return report::page(fmt::format("Cross-validation of {} on {}", model_name, table.name), body);
}

std::string Comparison::report(const Table& table) const {
    const CrossValidation& first = models[0].validation;
    std::string body =
        fmt::format("<p>The same {} folds of {} rows. Each difference is from the lowest.</p>{}<section>{}</section>",
                    first.plan.folds, first.rows, report::html_table(output::models_of(*this), true),
                    report::comparison_figure(*this));
    for (const Entry& entry : models) {
        const CrossValidation& own = entry.validation;
        body += fmt::format("<h2>{}</h2><pre>{}</pre><section>{}</section>{}", report::escaped(own.model_name),
                            report::escaped(own.model_text), report::validation_figures(own, table),
                            report::html_table(output::cells_of(own), true));
    }
    return report::page("Models compared on " + table.name, body);
}

} // namespace dcmc
