#include "host/data/readers/column_builder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "host/data/readers/text_lines.hpp"
#include "host/data/table/same_value.hpp"
#include "host/limits.hpp"
#include "host/text/log.hpp"

namespace pmqs::host {
namespace {

std::string fault_of_malformed(std::string_view cell, Decimal decimal) {
  if (parse_number(cell, decimal)) {
    return "is not a finite number; replace it";
  }
  const bool by_point = parse_number(cell, Decimal::point).has_value();
  const bool by_comma = parse_number(cell, Decimal::comma).has_value();
  if (by_point && by_comma) {
    return R"(may have a decimal comma or grouped thousands; set data.decimal to "," or ".")";
  }
  if (by_point || by_comma) {
    return "has another decimal mark than the rest of the file; use one mark, and name it in "
           "data.decimal";
  }
  const bool may_be_negative = cell.ends_with(')') || cell.ends_with('-');
  return fmt::format(
      "is not a plain number; {}, or list the column in data.text_columns or data.drop",
      may_be_negative ? "write a negative one with a minus in front" : "remove units and symbols");
}

/// Such as "1 kg", "12 kg" and "3.5 kg", which are hardly meant as levels.
void warn_of_unit(const Column& column, const std::string& file) {
  constexpr std::size_t fewest_levels = 3;
  std::string_view unit;
  std::size_t count = 0;
  for (const std::string_view level : column.levels) {
    if (level == missing_level) {
      continue;
    }
    const std::size_t digits_end = level.find_first_not_of("+-0123456789., ");
    if (digits_end == std::string_view::npos || !resembles_number(level.substr(0, digits_end)) ||
        (count++ > 0 && level.substr(digits_end) != unit)) {
      return;
    }
    unit = level.substr(digits_end);
  }
  if (count >= fewest_levels) {
    log::warning(fmt::format(
        R"({}: column "{}" is read as text, since its numbers end in "{}"; remove that, or list the column in data.text_columns)",
        file, column.name, excerpt(unit)));
  }
}

}  // namespace

void RunningSum::add(double cell) {
  if (std::abs(last) > 0) {
    sum += last;
    largest = std::max(largest, std::abs(last));
    ++terms;
  }
  last = cell;
}

void ColumnBuilder::Tally::add(std::string_view text, std::size_t at_line, std::size_t copies) {
  if (count == 0) {
    line = at_line;
    cell = text;
  }
  count += copies;
}

ColumnBuilder::ColumnBuilder(std::string name, Decimal decimal, Reading reading,
                             const Source& source)
    : name_(std::move(name)),
      decimal_(decimal),
      reading_(reading),
      booleans_are_text_(source.booleans_are_text),
      missing_values_(source.missing_values, decimal) {}

double ColumnBuilder::number_in(std::string_view cell) const {
  // Ruling out a number takes long, and no finite one begins or ends with a letter.
  const auto is_letter = [](char each) { return (each | 0x20) >= 'a' && (each | 0x20) <= 'z'; };
  if (reading_ != Reading::detected || cell.empty() || is_letter(cell[0]) ||
      is_letter(cell.back())) {
    return std::nan("");
  }
  const std::optional<double> number = parse_number(cell, decimal_);
  return number && std::isfinite(*number) && !missing_values_.has_number(*number) ? *number
                                                                                  : std::nan("");
}

void ColumnBuilder::add(std::string_view cell, std::size_t line) {
  const double number = number_in(cell);
  note_spelling(cell);
  std::isnan(number) ? add_other(cell, line) : add_numbers({&number, 1});
}

void ColumnBuilder::pad_numbers() {
  while (numbers_.size() < own_count_) {
    numbers_.push_back(std::nan(""));
  }
}

void ColumnBuilder::add_omitted(std::string_view cell, std::size_t line, std::size_t copies) {
  if (cell != "0" || reading_ != Reading::detected || missing_values_.has_number(0)) {
    add_other(cell, line, copies);
    return;
  }
  pad_numbers();
  numbers_.append_zeros(copies);
  number_count_ += copies;
  own_count_ += copies;
}

void ColumnBuilder::add_numbers(std::span<const double> numbers) {
  pad_numbers();
  RunningSum sum = running_sum_;
  for (const double number : numbers) {
    sum.add(number);
  }
  running_sum_ = sum;
  numbers_.append(numbers);
  number_count_ += numbers.size();
  own_count_ += numbers.size();
}

void ColumnBuilder::add_other(std::string_view cell, std::size_t line, std::size_t copies) {
  running_sum_.add(std::nan(""));
  own_count_ += copies;
  if (Level* level = level_of(cell)) {
    level->count += copies;
    codes_.append(copies, level->code);
    tally_of(level->kind).add(cell, line, copies);
  } else {
    surplus_.add(cell, line, copies);
    tally_of(kind_of(cell)).add(cell, line, copies);
  }
}

ColumnBuilder::Level* ColumnBuilder::level_of(std::string_view cell) {
  if (const auto known = levels_.find(cell); known != levels_.end()) {
    return &known->second;
  }
  return levels_.size() == most_levels
             ? nullptr
             : &levels_.emplace(cell, Level{levels_.size(), kind_of(cell)}).first->second;
}

ColumnBuilder::Kind ColumnBuilder::kind_of(std::string_view cell) const {
  if (lacks_value(cell)) {
    return Kind::missing;
  }
  if (!booleans_are_text_ && parse_truth(cell)) {
    return Kind::truth;
  }
  return resembles_number(cell) || parse_number(cell, decimal_) ? Kind::malformed : Kind::word;
}

ColumnBuilder::Tally& ColumnBuilder::tally_of(Kind kind) {
  if (kind == Kind::missing || kind == Kind::truth) {
    return kind == Kind::missing ? missing_ : truths_;
  }
  return kind == Kind::word ? words_ : malformed_;
}

bool ColumnBuilder::is_text() const {
  return reading_ != Reading::detected ||
         (words_.count + malformed_.count > 0 &&
          words_.count + truths_.count > number_count_ + malformed_.count);
}

/// `values` is NaN for each own cell that has a code.
void ColumnBuilder::put_in_truths(ColumnValues& values) const {
  std::vector<double> by_code(levels_.size());
  for (const auto& [cell, level] : levels_) {
    by_code[level.code] = parse_truth(cell).value_or(std::nan(""));
  }
  ColumnValues filled;
  for (std::size_t row = 0, next = 0; row < values.size(); ++row) {
    filled.push_back(std::isnan(values[row]) ? by_code[static_cast<std::size_t>(codes_[next++])]
                                             : values[row]);
  }
  values = std::move(filled);
}

/// By code. Spellings of one value, in any letter case, are shown as the most frequent of them, and
/// in a tie as the first in sorted order, so that the order of the rows does not matter.
std::vector<std::string> ColumnBuilder::shown_spellings(const Source& source) const {
  struct Spelling {
    std::string key;
    std::string text;
    Level level;
  };
  std::vector<Spelling> spellings;
  spellings.reserve(levels_.size());
  for (const auto& [cell, level] : levels_) {
    std::string text =
        level.kind == Kind::missing ? std::string(missing_level) : with_accents_joined(cell);
    std::string key = reading_ != Reading::verbatim ? level_key(text)
                      : source.merges_forms         ? composed(text)
                                                    : text;
    spellings.push_back({std::move(key), std::move(text), level});
  }
  std::ranges::sort(spellings, [](const Spelling& a, const Spelling& b) {
    return std::tie(a.key, b.level.count, a.text) < std::tie(b.key, a.level.count, b.text);
  });
  std::vector<std::string> shown(spellings.size());
  const Spelling* leader = spellings.data();
  bool has_warned = false;
  for (const Spelling& spelling : spellings) {
    leader = spelling.key == leader->key ? leader : &spelling;
    shown[spelling.level.code] = leader->text;
    if (composed(spelling.text) != composed(leader->text) && !std::exchange(has_warned, true)) {
      log::warning(fmt::format(
          R"({}: in column "{}", {}"{}" counts as "{}"; if they differ, list the column in data.verbatim_columns)",
          source.file, name_,
          lower_case(spelling.text) == lower_case(leader->text) ? "letter case is ignored, so "
                                                                : "",
          excerpt(spelling.text), excerpt(leader->text)));
    }
  }
  return shown;
}

void ColumnBuilder::sort_levels(Column& column, const Source& source) const {
  const std::vector<std::string> shown = shown_spellings(source);
  column.levels = shown;
  std::ranges::sort(column.levels);
  column.levels.erase(std::ranges::unique(column.levels).begin(), column.levels.end());
  std::vector<double> position_of_code(shown.size());
  for (std::size_t code = 0; code < shown.size(); ++code) {
    position_of_code[code] = static_cast<double>(
        std::ranges::lower_bound(column.levels, shown[code]) - column.levels.begin());
  }
  const auto look_up = [&](const auto* codes) {
    return NarrowValues::looked_up(position_of_code, own_count_, [=](std::size_t row) {
      return static_cast<std::uint32_t>(codes[row]);
    });
  };
  column.values = ColumnValues(std::visit(look_up, codes_.data()));
}

Column ColumnBuilder::finish(const Source& source) && {
  const std::string& file = source.file;
  const auto place = [&](const Tally& cells) {
    return fmt::format("{}, column \"{}\"", source.place_of(cells.line), name_);
  };
  Column column;
  column.name = name_;
  column.is_verbatim = reading_ == Reading::verbatim;
  column.is_declared_text = reading_ != Reading::detected;
  column.missing_count = missing_.count;
  if (missing_.count > 0) {
    column.first_missing =
        place(missing_) + (missing_.cell.empty() ? "" : fmt::format(" (\"{}\")", missing_.cell));
  }
  if (is_text() && surplus_.count > 0) {
    column.fault = fmt::format(
        "{}: the text has more than the limit of {} levels; merge rare ones, or list the column in "
        "data.drop",
        place(surplus_), most_levels);
  } else if (is_text()) {
    sort_levels(column, source);
    if (reading_ == Reading::detected) {
      warn_of_unit(column, file);
    }
  } else if (malformed_.count > 0) {
    column.fault = fmt::format("{}: \"{}\" {}", place(malformed_), excerpt(malformed_.cell),
                               fault_of_malformed(malformed_.cell, decimal_));
  } else if (words_.count > 0) {
    column.fault = fmt::format(
        "{}: \"{}\" is not a number, as {} cells of the column are; mend it or list it in "
        "data.missing_values, or list the column in data.text_columns or data.drop",
        place(words_), excerpt(words_.cell), number_count_ + truths_.count);
  } else {
    pad_numbers();
    column.values = std::move(numbers_);
    column.padded_digits = padded_digits_;
    if (truths_.count > 0) {
      put_in_truths(column.values);
    }
  }
  return column;
}

}  // namespace pmqs::host
