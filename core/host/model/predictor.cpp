#include "host/model/predictor.hpp"

#include <fmt/format.h>

#include <array>
#include <set>

#include "host/data/data_set.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::model {
namespace {

std::vector<Input> inputs_of(const DataSet& data) {
  const std::vector<Column>& columns = data.table().named;
  std::vector<Input> inputs(columns.size());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    inputs[k].name = columns[k].name;
    inputs[k].is_text = columns[k].is_text();
    inputs[k].is_verbatim = columns[k].is_verbatim;
  }
  for (const Encoding::NamedFeature& feature : data.encoding().named()) {
    const Column& column = feature.in(data.table());
    Input& input = inputs[feature.column];
    if (feature.marks_gaps) {
      input.marks_gaps = true;
      continue;
    }
    input.is_feature = true;
    input.is_text = input.is_text || column.is_text();
    input.date_order = feature.date_order;
    input.padded_digits = column.is_text() ? columns[feature.column].padded_digits : 0;
    input.levels = column.levels;
    if (!column.is_text() && data.options().missing != Missing::refuse) {
      input.fill = column.missing_count > 0 ? feature.fill : data.table().mean_of(column);
    }
  }
  return inputs;
}

/// The values of a held-out share count too, since the selector has classed the whole file.
Label two_class_label(const Selector& positive, const LabelledRows& rows,
                      const LabelledRows& held_out) {
  Label label;
  label.column = positive.column;
  label.at_least = positive.at_least;
  std::array<std::set<std::string>, 2> by_class;
  const auto collect = [&](const Table& table, const std::vector<std::uint32_t>& classes) {
    const Column column = table.column(positive.column, positive.origin);
    std::set<double> seen;
    for (std::size_t row = 0; row < classes.size(); ++row) {
      if (seen.insert(column.values[row]).second) {
        by_class[classes[row]].insert(value_name(column, column.values[row]));
      }
    }
  };
  if (!positive.at_least) {
    collect(rows.table, rows.classes.of_row);
    if (held_out.table.total_rows() > 0) {
      collect(held_out.table, held_out.classes.of_row);
    }
    for (std::set<std::string>& values : by_class) {
      const std::vector<std::string> all = rows.table.ranks.unite({values.begin(), values.end()});
      values.insert(all.begin(), all.end());
    }
    by_class[1].insert(positive.in.begin(), positive.in.end());
  }
  label.negative.assign(by_class[0].begin(), by_class[0].end());
  label.positive.assign(by_class[1].begin(), by_class[1].end());
  return label;
}

}  // namespace

std::size_t Preprocessing::feature_count() const {
  std::size_t count = numbered ? numbered->count - numbered->dropped.size() : 0;
  for (const Input& input : inputs) {
    count += !input.is_feature    ? 0
             : input.has_levels() ? input.levels.size()
             : input.marks_gaps   ? 2
                                  : 1;
  }
  return count;
}

Label label_of(const DataOptions& options, const LabelledRows& rows, const LabelledRows& held_out) {
  if (options.positive) {
    return two_class_label(*options.positive, rows, held_out);
  }
  if (options.label.empty()) {
    throw InputError("a model needs two classes; set data.positive");
  }
  Label label;
  label.column = options.label;
  label.classes = rows.classes.names;
  return label;
}

Preprocessing preprocessing_of(const DataSet& data) {
  const DataOptions& options = data.options();
  Preprocessing found;
  found.label = label_of(options, data.rows(), data.held_out());
  found.weight = options.weight;
  found.form = options.source;
  found.form.ranks = {};
  found.form.file.clear();
  found.form.more_files.clear();
  found.form.labels_file.clear();
  found.form.text_columns.clear();
  found.form.verbatim_columns.clear();
  found.inputs = inputs_of(data);
  if (const Table& table = data.table(); table.numbered) {
    found.numbered = {table.first_number, table.numbered->columns(),
                      data.encoding().dropped_numbered()};
  }
  found.steps = data.features().steps();
  found.intercept = options.intercept;
  return found;
}

std::string value_name(const Column& column, double value) {
  return column.is_text() ? column.levels[static_cast<std::size_t>(value)]
                          : fmt::format("{}", value);
}

}  // namespace pmqs::host::model
