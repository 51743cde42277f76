#include "host/model/new_rows.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <set>
#include <utility>

#include "host/data/features/encoding.hpp"
#include "host/data/readers/read_table.hpp"
#include "host/data/table/missing_values.hpp"
#include "host/model/file_form.hpp"
#include "host/model/matching.hpp"
#include "host/text/log.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host::model {
namespace {

/// For each input, its position among a table's named columns.
using Matches = std::vector<std::optional<std::size_t>>;

/// From 1. Without a header the name tells it, since the reader leaves out empty columns.
std::size_t place_of(const std::string& name, std::size_t index, const Source& source) {
  std::size_t place = index + 1;
  if (source.header == false) {
    std::from_chars(name.data(), name.data() + name.size(), place);
  }
  return place;
}

/// A file that is one column short is taken to lack the label.
Matches match_by_place(const Preprocessing& trained, const Table& table, const Source& source) {
  std::map<std::size_t, std::size_t> by_place;
  for (std::size_t k = 0; k < table.named.size(); ++k) {
    by_place[place_of(table.named[k].name, k, source)] = k;
  }
  std::vector<std::size_t> places;
  std::size_t label = 0;
  for (const Input& input : trained.inputs) {
    places.push_back(place_of(input.name, places.size(), trained.form));
    if (!input.is_feature && lower_case(input.name) == lower_case(trained.label.column)) {
      label = places.back();
    }
  }
  const bool lacks_label = label > 0 && !by_place.empty() && label < places.back() &&
                           by_place.rbegin()->first + 1 == places.back();
  if (lacks_label) {
    log::warning(fmt::format(
        R"({}: it has one column fewer than the training file, which is taken to be the label "{}")",
        table.file, trained.label.column));
  }
  Matches matches;
  for (const std::size_t place : places) {
    const auto found = by_place.find(lacks_label && place > label ? place - 1 : place);
    matches.emplace_back();
    if (found != by_place.end() && (!lacks_label || place != label)) {
      matches.back() = found->second;
    }
  }
  return matches;
}

Matches match_columns(const Preprocessing& trained, const Table& table, const Source& source) {
  if (table.numbered == nullptr && (trained.form.header == false || source.header == false)) {
    return match_by_place(trained, table, source);
  }
  Matches matches;
  for (const Input& input : trained.inputs) {
    const std::optional<std::size_t> found = find_column(table, input.name);
    matches.push_back(found && *found < table.named.size() ? found : std::nullopt);
  }
  return matches;
}

/// Pads the numbered block with zeros, or cuts it, to that of training.
void fit_numbered(const NumberedInputs& trained, Table& table, bool has_fixed_width) {
  const StoredMatrix& given = *table.numbered;
  const std::size_t first = table.first_number;
  if (first == trained.first && given.columns() == trained.count) {
    return;
  }
  if (has_fixed_width) {
    throw InputError(fmt::format("{}: a row has {} values, but the model takes {}; check the file",
                                 table.file, given.columns(), trained.count));
  }
  if (first < trained.first || first + given.columns() > trained.first + trained.count) {
    log::warning(fmt::format(
        "{}: it has the features {} to {}; those outside the model's {} to {} are ignored",
        table.file, first, first + given.columns() - 1, trained.first,
        trained.first + trained.count - 1));
  }
  const auto write_row = [&](std::size_t row, auto put) {
    given.for_each_entry(row, [&](std::size_t index, double value) {
      if (first + index >= trained.first && first + index < trained.first + trained.count) {
        put(first + index - trained.first, value);
      }
    });
  };
  table.numbered = std::make_shared<const StoredMatrix>(
      StoredMatrix::build(table.row_count, trained.count, write_row));
  table.first_number = trained.first;
}

/// A column that is declared as categories, such as 0 and 1, as numbers if all its levels are.
Column as_numbers(Column column) {
  std::vector<double> numbers;
  for (const std::string& level : column.levels) {
    numbers.push_back(parse_value(level).value_or(std::nan("")));
    if (!std::isfinite(numbers.back()) && level != missing_level) {
      return column;
    }
  }
  const ColumnValues positions = std::exchange(column.values, {});
  for (std::size_t row = 0; row < positions.size(); ++row) {
    column.values.push_back(numbers[static_cast<std::size_t>(positions[row])]);
  }
  column.levels.clear();
  return column;
}

void check_feature(const Input& input, const Column& column, const Table& table) {
  if (!column.fault.empty()) {
    // A trained model's columns cannot be dropped, or made text.
    throw InputError(column.fault.substr(0, column.fault.rfind(", or list the column")) +
                     table.advice);
  }
  if (column.is_text() && !input.is_text) {
    throw InputError(
        fmt::format(R"({}: column "{}" held numbers in training, but has {}; check the columns)",
                    table.file, column.name, quoted_list(column.levels)));
  }
}

Column as_input(const Input& input, Column column, const Table& table) {
  if (input.is_feature) {
    if (!input.is_text && column.is_text()) {
      column = as_numbers(std::move(column));
    }
    check_feature(input, column, table);
  }
  column.name = input.name;
  return column;
}

[[noreturn]] void refuse_absent(const Input& input, const Table& table) {
  std::vector<std::string> names(table.named.size());
  std::ranges::transform(table.named, names.begin(), &Column::name);
  throw InputError(
      fmt::format(R"({}: the model needs the column "{}"; add it, or rename one of {}{})",
                  table.file, input.name, quoted_list(names), table.advice));
}

/// Makes the columns of delimited text the numbered block.
void number_columns(const NumberedInputs& trained, Table& table) {
  if (table.named.size() != trained.count) {
    throw InputError(
        fmt::format("{}: a row has {} values, but the model takes {}; give it the features alone",
                    table.file, table.named.size(), trained.count));
  }
  const std::vector<Column> columns = std::exchange(table.named, {});
  for (const Column& column : columns) {
    check_feature({}, column, table);
    if (column.missing_count > 0) {
      throw InputError(column.first_missing + ": a number is missing; fill it in");
    }
  }
  table.numbered = std::make_shared<const StoredMatrix>(
      StoredMatrix::build(table.row_count, trained.count, [&](std::size_t row, auto put) {
        for (std::size_t k = 0; k < columns.size(); ++k) {
          put(k, columns[k].values[row]);
        }
      }));
  table.first_number = trained.first;
}

void require_kind(const Preprocessing& trained, const Table& table) {
  if (trained.numbered.has_value() != (table.numbered != nullptr)) {
    throw InputError(fmt::format("{}: the model was trained on {}; give it a file of that kind",
                                 table.file,
                                 trained.numbered ? "LIBSVM or IDX" : "delimited text"));
  }
}

/// A stored model may have two levels that are one word in two forms of Unicode.
bool parts_forms(const Input& input) {
  std::set<std::string> words;
  return !std::ranges::all_of(
      input.levels, [&](const std::string& level) { return words.insert(composed(level)).second; });
}

/// Finds the inputs in a first reading, and lists in `source` those that must be read as text.
Matches find_inputs(const Preprocessing& trained, Table& table, Source& source) {
  if (trained.numbered && !table.numbered && source.header == false) {
    number_columns(*trained.numbered, table);
  }
  require_kind(trained, table);
  check_missing_values(source.missing_values, table);
  Matches matches = match_columns(trained, table, source);
  for (std::size_t k = 0; k < matches.size(); ++k) {
    const Input& input = trained.inputs[k];
    const std::optional<std::size_t> match = matches[k];
    if (!match && input.is_feature) {
      refuse_absent(input, table);
    }
    // A label with a stray word is text too: that row is left out of the rates, not refused.
    const bool is_label = lower_case(input.name) == lower_case(trained.label.column);
    // Reading as text would merge levels that the model tells apart.
    if (match && (input.is_verbatim || Vocabulary(input.levels).has_twins())) {
      source.verbatim_columns.push_back(table.named[*match].name);
    } else if (match && !table.named[*match].is_text() &&
               (input.is_text || (is_label && !table.named[*match].fault.empty()))) {
      source.text_columns.push_back(table.named[*match].name);
    }
  }
  return matches;
}

/// Rows of a fixed width are not padded. If they are read twice, only the second reading warns.
Table in_trained_columns(const Preprocessing& trained, Source source, const ReadInForm& read,
                         bool has_fixed_width) {
  std::ranges::copy(trained.form.missing_values, std::back_inserter(source.missing_values));
  source.merges_forms = std::ranges::none_of(trained.inputs, parts_forms);
  Table table;
  Matches matches;
  std::vector<std::string> warnings;
  try {
    const log::WarningCapture held([&](std::string_view line) { warnings.emplace_back(line); });
    table = read(source);
    matches = find_inputs(trained, table, source);
  } catch (const InputError&) {
    std::ranges::for_each(warnings, log::warning);
    throw;
  }
  if (!table.numbered && (!source.text_columns.empty() || !source.verbatim_columns.empty())) {
    table = read(source);
  } else {
    std::ranges::for_each(warnings, log::warning);
  }
  const std::vector<Column> given = std::exchange(table.named, {});
  for (std::size_t k = 0; k < matches.size(); ++k) {
    if (const std::optional<std::size_t> match = matches[k]) {
      table.named.push_back(as_input(trained.inputs[k], given.at(*match), table));
    }
  }
  if (trained.numbered) {
    fit_numbered(*trained.numbered, table, has_fixed_width);
  }
  return table;
}

}  // namespace

Table read_new_rows(const Preprocessing& preprocessing, Source source) {
  const bool is_image = is_idx(source.file);
  source.allows_no_labels = preprocessing.numbered || is_image;
  source.is_known_level = [&](std::string_view cell) {
    return std::ranges::any_of(preprocessing.inputs, [&](const Input& input) {
      return std::ranges::count(input.levels, composed(cell), composed) > 0;
    });
  };
  return read_in_likely_form(preprocessing, source, [&](const Source& form) {
    return in_trained_columns(preprocessing, form, read_table, is_image);
  });
}

Table take_new_rows(const Preprocessing& preprocessing, const Arrays& arrays) {
  return in_trained_columns(
      preprocessing, {}, [&](const Source& source) { return table_of(arrays, source); }, true);
}

}  // namespace pmqs::host::model
