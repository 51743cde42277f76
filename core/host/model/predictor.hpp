#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/data/features/feature_matrix.hpp"
#include "host/data/labels.hpp"
#include "host/data/readers/source.hpp"
#include "host/data/table/dates.hpp"
#include "host/model/requirement.hpp"
#include "host/model/scoring_plugin.hpp"

namespace pmqs::host {
class DataSet;
struct DataOptions;
}  // namespace pmqs::host

namespace pmqs::host::model {

/// A named column of the training file.
struct Input {
  std::string name;
  bool is_text = false;
  bool is_verbatim = false;  ///< text in which letter case matters
  bool is_feature = false;
  std::vector<std::string> levels;  ///< of a text feature
  std::optional<double> fill;       ///< for a missing number in a feature; without it, refused
  std::optional<DateOrder> date_order = {};  ///< of text whose feature is a number of days
  std::size_t padded_digits = 0;             ///< of text that is whole numbers with leading zeros
  bool marks_gaps =
      false;  ///< a further feature, after those of all columns, is 1 where it is missing

  [[nodiscard]] bool has_levels() const { return is_text && !date_order; }
};

/// The features of a LIBSVM or IDX file.
struct NumberedInputs {
  std::size_t first = 1;
  std::size_t count = 0;
  std::vector<std::size_t> dropped;  ///< ascending, and counted from 0
};

/// The classes: each value by itself, or two by `at_least`, or two by the values that training saw.
struct Label {
  std::string column;
  std::vector<std::string> classes;  ///< empty unless each value is one
  std::optional<double> at_least;
  std::vector<std::string> positive;
  std::vector<std::string> negative;

  [[nodiscard]] const std::vector<std::string>& class_names() const {
    return classes.empty() ? negative_and_positive() : classes;
  }
};

Label label_of(const DataOptions& options, const LabelledRows& rows, const LabelledRows& held_out);

/// How a file's rows become features and labels.
struct Preprocessing {
  Source form;  ///< what the user stated of the training file; it names no file or column
  std::vector<Input> inputs;
  std::optional<NumberedInputs> numbered;
  std::vector<FittedStep> steps;
  bool intercept = false;
  Label label;
  std::string weight;  ///< the column of the rows' weights, or empty

  /// Without the intercept.
  [[nodiscard]] std::size_t feature_count() const;
};

/// The data set must have classes.
Preprocessing preprocessing_of(const DataSet& data);

/// All that model.json holds.
struct Predictor {
  Preprocessing preprocessing;
  Description description;
  std::shared_ptr<const ScoringPlugin> scorer;
  std::vector<double> weights;
  double threshold = 0;
  std::string status;  ///< of the run
};

/// A value of a column as text: its level, or its number in the shortest form.
std::string value_name(const Column& column, double value);

}  // namespace pmqs::host::model
