#include "host/data/readers/column_builder.hpp"

#include <fmt/core.h>

#include <cmath>

#include "host/data/readers/text_lines.hpp"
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
  return "is not a plain number; remove units and symbols, or list the column in data.text_columns "
         "or data.drop";
}

void warn_of_case(const Column& column, const std::string& file) {
  std::unordered_map<std::string, std::string_view> spellings;
  for (const std::string& level : column.levels) {
    if (const auto [other, is_new] = spellings.emplace(lower_case(level), level); !is_new) {
      log::warning(
          fmt::format(R"({}: column "{}" has both "{}" and "{}", which count as different values)",
                      file, column.name, excerpt(other->second), excerpt(level)));
      return;
    }
  }
}

}  // namespace

void ColumnBuilder::Tally::add(std::string_view text, std::size_t at_line) {
  if (count++ == 0) {
    line = at_line;
    cell = text;
  }
}

ColumnBuilder::ColumnBuilder(std::string name, Decimal decimal, bool as_text)
    : name_(std::move(name)), decimal_(decimal), as_text_(as_text) {}

void ColumnBuilder::add(std::string_view cell, std::size_t line) {
  const std::optional<double> number = as_text_ ? std::nullopt : parse_number(cell, decimal_);
  if (number && std::isfinite(*number)) {
    for (std::size_t row = 0; number_count_ == 0 && row < row_count_; ++row) {
      numbers_.push_back(std::nan(""));
    }
    numbers_.push_back(*number);
    ++number_count_;
  } else {
    add_level(cell, line);
    if (number_count_ > 0) {
      numbers_.push_back(std::nan(""));
    }
  }
  ++row_count_;
}

void ColumnBuilder::add_level(std::string_view cell, std::size_t line) {
  auto level = levels_.find(cell);
  if (level == levels_.end()) {
    Kind kind = Kind::word;
    if (as_text_ ? cell.empty() : is_missing(cell)) {
      kind = Kind::missing;
    } else if (resembles_number(cell) || parse_number(cell, decimal_)) {
      kind = Kind::malformed;
    }
    level = levels_.emplace(cell, Level{levels_.size(), kind}).first;
  }
  const auto [code, kind] = level->second;
  codes_.push_back(code);
  (kind == Kind::missing ? missing_ : kind == Kind::word ? words_ : malformed_).add(cell, line);
}

bool ColumnBuilder::is_text() const {
  return as_text_ || words_.count > number_count_ + malformed_.count;
}

void ColumnBuilder::sort_levels(Column& column, const std::string& file) const {
  for (const auto& [text, level] : levels_) {
    column.levels.push_back(text);
  }
  std::ranges::sort(column.levels);
  std::vector<std::size_t> position_of_code(levels_.size());
  for (std::size_t position = 0; position < column.levels.size(); ++position) {
    position_of_code[levels_.at(column.levels[position]).code] = position;
  }
  for (std::size_t row = 0; row < row_count_; ++row) {
    column.values.push_back(position_of_code[static_cast<std::size_t>(codes_[row])]);
  }
  warn_of_case(column, file);
}

Column ColumnBuilder::finish(const std::string& file) && {
  const auto place = [&](const Tally& cells) {
    return fmt::format("{}, line {}, column \"{}\"", file, cells.line, name_);
  };
  Column column;
  column.name = name_;
  column.missing_count = missing_.count;
  if (missing_.count > 0) {
    column.first_missing =
        place(missing_) + (missing_.cell.empty() ? "" : fmt::format(" (\"{}\")", missing_.cell));
  }
  if (is_text()) {
    sort_levels(column, file);
  } else if (malformed_.count > 0) {
    column.fault = fmt::format("{}: \"{}\" {}", place(malformed_), excerpt(malformed_.cell),
                               fault_of_malformed(malformed_.cell, decimal_));
  } else if (words_.count > 0) {
    column.fault = fmt::format(
        "{}: \"{}\" is not a number, as {} cells of the column are; mend it, or list the column in "
        "data.text_columns or data.drop",
        place(words_), excerpt(words_.cell), number_count_);
  } else {
    column.values = std::move(numbers_);
    while (column.values.size() < row_count_) {
      column.values.push_back(std::nan(""));
    }
  }
  return column;
}

}  // namespace pmqs::host
