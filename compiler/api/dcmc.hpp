// The public C++ interface: a `Model` is solved on a `Table` to give a `Fit`, which predicts, prints and saves itself.
// The command line and the Python package use nothing else.

#pragma once

#include "compiler/data/encoding.hpp"
#include "compiler/data/table.hpp"
#include "grammar/error.hpp"
#include "runtime/options.hpp"

#include <array>
#include <map>
#include <string_view>

namespace dcmc {

using runtime::Method;
using runtime::Status;

std::string_view version();

/// As in the fit file and on the command line: "d-stationary", "mm2".
std::string_view name_of(Status status);
std::string_view name_of(Method method);
Method method_named(std::string_view name);

/// Whether the status is optimal, d-stationary, weakly-stationary or nearly-stationary.
bool is_solved(Status status);

/// What `threads = 0` means on the calling thread: every core, or OpenMP's limit if one is set.
int available_threads();

/// A scalar, or an array of up to three axes, of which the last runs fastest.
struct Array {
    std::vector<std::ptrdiff_t> shape;
    std::vector<double> values;
};

/// Values of parameters, by name.
using Point = std::map<std::string, Array>;

/// Reads `params` from any JSON file.
Point read_point(const std::string& path);

struct IntervalPlan {
    /// Empty for none, or "auto", "sandwich" or "bootstrap".
    std::string method;
    double level = 0.95;
    int resamples = 200;
};

struct Settings {
    /// New values for constants, as text in the language: "0.1", "[1, 2]".
    std::map<std::string, std::string> constants;
    ColumnChoice columns;
    runtime::Options solver;
    /// The first start. It may leave parameters out.
    Point init;
    /// Sees each guess about the data, and each warning.
    std::function<void(const std::string&)> on_note;
    IntervalPlan intervals;
};

/// One declared parameter of a fit.
struct Estimate {
    std::string name;
    Array value;
    /// For each axis, the names of the columns or classes that it runs over, if it does.
    std::array<std::vector<std::string>, 2> labels;
    /// Empty, or the values that give the same predictions from columns that are not standardized.
    std::vector<double> original_scale;
    /// Empty, or this parameter's part of the certificate's descent direction, or of its ray.
    std::vector<double> direction;
    /// Those of a third axis.
    std::vector<std::string> third_labels;

    [[nodiscard]] std::vector<std::string>& labels_of(std::size_t axis) {
        return axis < 2 ? labels.at(axis) : third_labels;
    }
    [[nodiscard]] const std::vector<std::string>& labels_of(std::size_t axis) const {
        return axis < 2 ? labels.at(axis) : third_labels;
    }

    /// For each axis, the label of an entry, or else its index from 1.
    [[nodiscard]] std::vector<std::string> indices_of(std::size_t entry, bool uses_labels = true) const;
};

/// How sure a fit is. Each `Point` has the parameters and the outputs, and NaN where nothing can be said.
struct Intervals {
    /// "sandwich" or "bootstrap", and why.
    std::string method;
    std::string reason;
    double level = 0;
    int resamples = 0;
    int failed_resamples = 0;
    Point standard_error;
    Point lower;
    Point upper;
    /// What cannot be trusted.
    std::vector<std::string> warnings;
    /// For a scalar psi of one column: values of that column, with the interval of psi at each.
    std::vector<std::array<double, 3>> band;
};

/// The rows in which a piecewise affine psi is one affine function, in the columns' own units.
struct Region {
    std::ptrdiff_t rows = 0;
    double intercept = 0;
    /// One for each of `Fit::region_columns`.
    std::vector<double> slopes;
};

struct Prediction {
    /// One vector for each entry of psi, with one number for each row of the table: NaN if dropped.
    std::vector<std::vector<double>> psi;
    bool psi_is_vector = false;
    /// For a classifier, a label for each row.
    std::vector<std::string> labels;
    /// If the table has the response: its encoded value in each row, or NaN.
    std::vector<double> response;
    /// If it has: the weighted means of "loss", and of "mse" and "mae" or of "error".
    std::map<std::string, double> scores;
    /// Why there are no scores, if the table has a response that cannot be used.
    std::string unscored;
    /// How cells with a unit were read, and warnings.
    std::vector<std::string> notes;

    /// One for each `output` with row data whose columns the table has.
    struct Output {
        std::string name;
        bool is_vector = false;
        /// As `psi` is.
        std::vector<std::vector<double>> entries;
    };
    std::vector<Output> outputs;

    /// No cell can become a spreadsheet formula.
    [[nodiscard]] std::string to_csv() const;
};

/// An entry of psi, as the intercept plus the sum of each slope times its column, on the columns' original scale.
struct AffineEntry {
    double intercept = 0;
    /// One for each of the `encoded_names` of each variable of the fit's encoding, in order.
    std::vector<double> slopes;
};

struct Fit {
    std::string model_name;
    std::string model_text;
    std::string data_name;
    Settings settings;
    /// The value of every constant.
    Point constants;
    Encoding encoding;
    std::vector<Estimate> params;
    std::ptrdiff_t rows = 0;
    std::ptrdiff_t dropped_rows = 0;
    /// The status, the objective, the certificate and the work. Read the parameters from `params`.
    runtime::Result result;
    double seconds = 0;
    /// Each `output` without row data.
    std::vector<Estimate> outputs;
    std::optional<Intervals> intervals;
    /// Empty unless psi is a piecewise affine scalar with few regions.
    std::vector<Region> regions;
    std::vector<std::string> region_columns;

    /// CSV with a row for each entry of a parameter or an output. No cell can become a spreadsheet formula.
    [[nodiscard]] std::string to_table() const;
    [[nodiscard]] Point point() const;
    [[nodiscard]] std::string summary() const;

    /// Reads new rows with the training table's decimal mark and missing values, unless the options or a cell say
    /// otherwise. A row of empty cells among them is kept, so that the predictions line up with the file.
    [[nodiscard]] Table read_table(const std::string& path, const ReadOptions& options = {}) const;

    /// Finds the columns by name, and applies the training encoding.
    [[nodiscard]] Prediction predict(const Table& table, bool drop_missing = false) const;

    /// One for each entry of psi. Empty unless all are affine in the data, at these parameters.
    [[nodiscard]] std::vector<AffineEntry> affine_psi() const;

    /// A self-contained HTML page. `table` is null, or has the training data's columns, which are found as in
    /// `predict`.
    [[nodiscard]] std::string report(const Table* table) const;

    [[nodiscard]] std::string to_json() const;
    static Fit from_json(std::string_view text, const std::string& name = "the fit");
    void save(const std::string& path) const;
    static Fit load(const std::string& path);
};

struct CrossValidationPlan {
    struct Axis {
        std::string name;
        std::vector<std::string> values;
    };

    std::vector<Axis> grid;
    int folds = 5;
    int repeats = 1;
    /// "loss", "mse", "mae", "error", "auc", or the name of an output.
    std::string metric = "loss";
    /// Each fold is predicted from the rows before it.
    bool is_ordered = false;
    /// These ask for `CrossValidation::nested`, and for each cell's `params`.
    bool is_nested = false;
    bool has_path = false;

    /// From "name=1,2,3", "name=1..4", or "name=0.001..1:10" for ten values evenly spaced in the log.
    static Axis parse_axis(const std::string& text);

    /// What a table or a plot calls the metric.
    [[nodiscard]] std::string heading() const { return metric == "auc" ? "1 - auc" : metric; }
};

struct CrossValidation {
    struct Cell {
        /// One value for each axis of the grid.
        std::vector<std::string> values;
        double loss = 0;
        double standard_error = 0;
        std::vector<double> fold_losses;
        /// Not empty if a fit failed.
        std::string failure;
        /// Of a fit to all rows, if the plan has a path and that fit is solved.
        Point params;
    };

    std::string model_name;
    std::string model_text;
    Settings settings;
    CrossValidationPlan plan;
    std::vector<Cell> cells;
    /// The axis that changes the regularizer alone, along which fits start from each other.
    std::optional<std::size_t> penalty_axis;
    /// The lowest loss, and the simplest cell within one standard error of it. Empty if all failed.
    std::optional<std::size_t> best;
    std::optional<std::size_t> one_standard_error;
    std::ptrdiff_t rows = 0;
    double seconds = 0;
    /// The weight of the rows that each fold holds out.
    std::vector<double> fold_weights;
    /// The score when each fold's cell is chosen by a cross-validation of its training rows, and those cells.
    std::optional<Cell> nested;
    std::vector<std::size_t> nested_choices;

    /// The settings that fit this cell.
    [[nodiscard]] Settings settings_of(std::size_t cell) const;
    [[nodiscard]] std::string summary() const;
    [[nodiscard]] std::string to_json() const;
    /// It fits all of `table`, for the path of the coefficients and the best cell's plots.
    [[nodiscard]] std::string report(const Table& table) const;
};

/// Several models on the same folds.
struct Comparison {
    struct Entry {
        CrossValidation validation;
        /// Its best loss less the winner's, and the standard error of that from paired folds. NaN if all cells failed.
        double difference = 0;
        double difference_standard_error = 0;
    };

    std::vector<Entry> models;
    std::optional<std::size_t> winner;

    [[nodiscard]] std::string summary() const;
    [[nodiscard]] std::string to_json() const;
    [[nodiscard]] std::string report(const Table& table) const;
};

/// The models that ship with dcmc, in sorted order. After the prefix, each can stand in place of a path.
std::vector<std::string> gallery_names();
inline constexpr std::string_view gallery_prefix = "gallery:";

/// A parsed model. Its functions throw an `Error` for a bad model or bad data, and may be called from
/// several threads. `table` is null for a model without data.
class Model {
public:
    explicit Model(std::string text, std::string name = "model.dcm");
    static Model load(const std::string& path);
    static Model from_gallery(const std::string& name);

    [[nodiscard]] const std::string& name() const;
    [[nodiscard]] const std::string& text() const;
    [[nodiscard]] bool needs_data() const;
    /// The names by which the model looks for its response. Empty if it has none, or a vector that lists none.
    [[nodiscard]] std::vector<std::string> response_columns() const;

    /// Reads a table for this choice of columns: only those in use settle the decimal mark, and categorical ones keep
    /// their spelling.
    [[nodiscard]] Table read_table(const std::string& path, const ReadOptions& options = {},
                                   const ColumnChoice& choice = {}) const;

    /// These two take a null table for any model. `check` describes the model in one line.
    std::string check(const Table* table = nullptr, const Settings& settings = {}) const;
    [[nodiscard]] std::string explain(const Table* table = nullptr, const Settings& settings = {},
                                      bool as_dot = false) const;

    [[nodiscard]] Fit solve(const Table* table, const Settings& settings = {}) const;
    [[nodiscard]] Fit certify(const Table* table, const Point& point, const Settings& settings = {}) const;
    [[nodiscard]] CrossValidation cross_validate(const Table& table, const CrossValidationPlan& plan,
                                                 const Settings& settings = {}) const;

    /// An axis of the grid, or a constant of the settings, applies to the models that have that constant.
    static Comparison compare(const std::vector<Model>& models, const Table& table, const CrossValidationPlan& plan,
                              const Settings& settings = {});

    struct Parsed;

private:
    std::shared_ptr<const Parsed> parsed_;
};

/// `write_file` replaces a file atomically; "-" is standard output. `require_writable` throws what it would.
void require_writable(const std::string& path);
void write_file(const std::string& path, std::string_view bytes);
/// Whether writing `path` would change the file `other`, which need not exist yet.
bool would_overwrite(const std::string& path, const std::string& other);

} // namespace dcmc
