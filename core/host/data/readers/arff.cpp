// Weka's ARFF: `@relation`, a line `@attribute NAME TYPE` for each column, `@data`, and the rows.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <set>

#include "host/data/readers/read_table.hpp"
#include "host/data/readers/table_builder.hpp"
#include "host/data/readers/text_lines.hpp"
#include "host/data/table/same_value.hpp"
#include "host/text/log.hpp"

namespace pmqs::host {
namespace {

using Levels = std::set<std::string, std::less<>>;

/// The words of a line. Blanks and commas part them, and `%` begins a comment.
class ArffWords {
 public:
  explicit ArffWords(const TextLines& lines) : lines_(lines), rest_(lines.line()) {}

  bool at_end() {
    rest_.remove_prefix(std::ranges::find_if_not(rest_, is_gap) - rest_.begin());
    return rest_.empty() || rest_.starts_with('%');
  }

  bool take_brace(char brace) {
    const bool is_next = !at_end() && rest_.starts_with(brace);
    rest_.remove_prefix(is_next ? 1 : 0);
    return is_next;
  }

  /// Refuses a line that does not go on with a word, saying what was `expected`. Since more must
  /// follow, a `%` within the word is a part of it.
  std::string take(std::string_view expected) {
    if (at_end() || rest_.starts_with('{') || rest_.starts_with('}')) {
      lines_.refuse(fmt::format("ARFF needs {} {}; mend the line", expected,
                                at_end() ? "at the end" : "in place of " + excerpt(rest_)));
    }
    if (is_quoted()) {
      return take_quoted();
    }
    const std::string_view word = bare_word();
    rest_.remove_prefix(word.size());
    return std::string(word);
  }

  /// The same for a word that may end the line. A comment may touch it, and then begins at the
  /// first `%` after the longest of these levels.
  std::string take_last(std::string_view expected, const Levels& levels = {}) {
    if (!at_end() && !is_quoted()) {
      const std::string_view word = bare_word();
      std::size_t end = word.size();
      while (end != std::string_view::npos && end > 0 && !levels.contains(word.substr(0, end))) {
        end = word.rfind('%', end - 1);
      }
      end = end == std::string_view::npos ? word.find('%') : end;
      rest_ = end < word.size() ? rest_.substr(0, end) : rest_;
    }
    return take(expected);
  }

 private:
  static bool is_gap(char letter) { return is_blank(letter) || letter == ','; }

  [[nodiscard]] bool is_quoted() const { return rest_.starts_with('\'') || rest_.starts_with('"'); }

  [[nodiscard]] std::string_view bare_word() const {
    const auto ends = [](char letter) { return is_gap(letter) || letter == '{' || letter == '}'; };
    return {rest_.begin(), std::ranges::find_if(rest_, ends)};
  }

  std::string take_quoted() {
    std::string word;
    for (std::size_t at = 1; at < rest_.size(); ++at) {
      char letter = rest_[at];
      if (letter == rest_[0]) {
        rest_.remove_prefix(at + 1);
        return word;
      }
      if (letter == '\\' && at + 1 < rest_.size()) {
        const std::size_t control = std::string_view("nrt").find(rest_[++at]);
        letter = control == std::string_view::npos ? rest_[at] : "\n\r\t"[control];
      }
      word += letter;
    }
    lines_.refuse("a quote is never closed; close it");
  }

  const TextLines& lines_;
  std::string_view rest_;
};

struct Attribute {
  std::string name;
  Reading reading = Reading::text;
  Levels declared;                     ///< The values of a nominal attribute.
  std::optional<std::string> omitted;  ///< Its value where a sparse row has none.

  [[nodiscard]] bool is_numeric() const { return reading == Reading::detected; }
};

/// Levels that plain text would merge, or take for missing, make the column verbatim.
void read_levels(ArffWords& words, Attribute& attribute, const std::string& place) {
  std::map<std::string, std::string> written{{"", "?"}, {"?", "?"}};  // by the trimmed value
  std::set<std::string> keys;
  while (!words.take_brace('}')) {
    const std::string value = words.take("a value or }");
    const std::string level(trimmed(value));
    const std::string& first = written.emplace(level, value).first->second;
    attribute.omitted = attribute.omitted.value_or(first == "?" ? "" : level);
    if (first != value || level == "?") {
      log::warning(fmt::format(
          R"({}: the value "{}" of the ARFF attribute "{}" counts as {}; if it is not, rename it)",
          place, excerpt(value), attribute.name,
          first == "?" ? "missing" : fmt::format("\"{}\"", excerpt(first))));
    }
    if (first != "?" && attribute.declared.insert(level).second &&
        (is_missing(level) || !keys.insert(level_key(level)).second)) {
      attribute.reading = Reading::verbatim;
    }
  }
}

/// A date's value 0, the start of 1970, in a pattern of Java's SimpleDateFormat.
std::string zero_date(std::string_view pattern) {
  std::string date;
  for (bool is_literal = false; !pattern.empty();) {
    const char letter = pattern[0];
    const std::size_t count = std::min(pattern.find_first_not_of(letter), pattern.size());
    pattern.remove_prefix(count);
    const auto is_among = [&](std::string_view letters) {
      return !is_literal && letters.find(letter) != std::string_view::npos;
    };
    if (letter == '\'') {
      is_literal = is_literal != (count % 2 == 1);
      date.append(count / 2, letter);
    } else if (is_among("y")) {
      date += count == 2 ? "70" : "1970";
    } else if (is_among("M") && count >= 3) {
      date += count == 3 ? "Jan" : "January";
    } else if (is_among("MdDHmsS")) {
      date.append(count - 1, '0').push_back(is_among("MdD") ? '1' : '0');
    } else {
      date.append(count, letter);
    }
  }
  return date;
}

Attribute read_attribute(ArffWords& words, const TextLines& lines, const Source& source) {
  Attribute attribute;
  attribute.name = trimmed(words.take("a name"));
  if (words.take_brace('{')) {
    read_levels(words, attribute, source.place_of(lines.number()));
    return attribute;
  }
  const std::string type = lower_case(words.take_last("a type"));
  if (type == "numeric" || type.starts_with("real") || type.starts_with("integer")) {
    attribute.reading = Reading::detected;
    attribute.omitted = "0";
  } else if (type == "date") {
    attribute.omitted =
        zero_date(words.at_end() ? "yyyy-MM-dd'T'HH:mm:ss" : words.take_last("a pattern"));
  } else if (type != "string") {
    lines.refuse(fmt::format(
        R"(the ARFF attribute "{}" has the type "{}"; make it numeric, nominal, string or date)",
        attribute.name, excerpt(type)));
  }
  return attribute;
}

/// Reads up to `@data`. Other keywords, such as KEEL's `@inputs`, say nothing of the cells.
std::vector<Attribute> read_attributes(TextLines& lines, const Source& source) {
  std::vector<Attribute> attributes;
  while (lines.advance()) {
    ArffWords words(lines);
    const std::string keyword = words.at_end() ? "@" : lower_case(words.take_last("a keyword"));
    if (keyword == "@attribute") {
      attributes.push_back(read_attribute(words, lines, source));
    } else if (keyword == "@data" && !attributes.empty() && words.at_end()) {
      return attributes;
    } else if (keyword == "@data" || !keyword.starts_with('@')) {
      break;
    }
  }
  lines.refuse("ARFF needs @attribute lines, and then @data on a line of its own; mend the header");
}

/// Reads the rows below `@data` as cells, in which a missing value is empty.
class ArffRows {
 public:
  ArffRows(std::span<const Attribute> attributes, const TextLines& lines, const Source& source)
      : attributes_(attributes), lines_(lines), missing_(source.missing_values, Decimal::point) {
    for (std::size_t k = 0; k < attributes.size(); ++k) {
      if (!attributes[k].omitted) {
        required_.push_back(k);
      }
    }
  }

  /// `index value` pairs up to the closing brace, with indices from 0.
  [[nodiscard]] SparseRow sparse(ArffWords& words) const {
    SparseRow row;
    while (!words.take_brace('}')) {
      const std::string word = words.take("an index or }");
      std::size_t index = attributes_.size();
      const char* end = word.data() + word.size();
      if (std::from_chars(word.data(), end, index).ptr != end || index >= attributes_.size() ||
          (!row.empty() && index <= row.back().first)) {
        lines_.refuse(fmt::format(R"(the ARFF index "{}" must rise within 0 to {}; mend the row)",
                                  excerpt(word), attributes_.size() - 1));
      }
      row.emplace_back(index, cell_of_value(words.take("a value"), attributes_[index]));
    }
    refuse_weight(words);
    if (!words.at_end()) {
      lines_.refuse("the sparse ARFF row goes on after its }; give each row a line of its own");
    }
    for (const std::size_t k : required_) {
      if (!std::ranges::binary_search(row, k, {}, &SparseRow::value_type::first)) {
        lines_.refuse(
            fmt::format(R"(the sparse ARFF row omits the text "{}"; give it a value or ?)",
                        attributes_[k].name));
      }
    }
    return row;
  }

  [[nodiscard]] std::vector<std::string> dense(ArffWords& words) const {
    std::vector<std::string> cells;
    while (!words.at_end()) {
      refuse_weight(words);
      cells.push_back(cells.size() + 1 == attributes_.size()
                          ? words.take_last("a value", attributes_.back().declared)
                          : words.take("a value"));
    }
    if (cells.size() != attributes_.size()) {
      lines_.refuse(fmt::format(
          "the ARFF row has {} values for {} attributes; quote values with blanks, and write a "
          "missing one as ?",
          cells.size(), attributes_.size()));
    }
    for (std::size_t k = 0; k < cells.size(); ++k) {
      cells[k] = cell_of_value(cells[k], attributes_[k]);
    }
    return cells;
  }

 private:
  void refuse_weight(ArffWords& words) const {
    if (words.take_brace('{')) {
      lines_.refuse("the ARFF row has a weight in braces, which pmqs does not read; remove it");
    }
  }

  [[nodiscard]] std::string cell_of_value(std::string_view value,
                                          const Attribute& attribute) const {
    const std::string_view cell = trimmed(value);
    const bool is_allowed = attribute.is_numeric()
                                ? parse_number(cell, Decimal::unknown).has_value()
                                : attribute.declared.empty() || attribute.declared.contains(cell);
    if (!is_allowed && !is_missing(cell) && !missing_.has_cell(cell)) {
      lines_.refuse(fmt::format(
          R"("{}" is not {} of the ARFF attribute "{}"; mend it, or the attribute's type)",
          excerpt(cell), attribute.is_numeric() ? "a number, as are those" : "among the values",
          attribute.name));
    }
    const bool is_gap = cell == "?" || (!is_allowed && attribute.reading == Reading::verbatim);
    return std::string(is_gap ? "" : cell);
  }

  std::span<const Attribute> attributes_;
  const TextLines& lines_;
  MissingValues missing_;
  std::vector<std::size_t> required_;  ///< The attributes that a sparse row cannot omit.
};

}  // namespace

bool is_arff(const Source& source) {
  for (TextLines lines(source); lines.advance();) {
    if (const std::string_view text = trimmed(lines.line()); !text.empty() && text[0] != '%') {
      return lower_case(text.substr(0, text.find_first_of(" \t"))) == "@relation";
    }
  }
  return false;
}

Table read_arff(const Source& source) {
  TextLines lines(source);
  const std::vector<Attribute> attributes = read_attributes(lines, source);
  std::vector<std::string_view> names(attributes.size());
  if (source.header.value_or(true)) {
    std::ranges::transform(attributes, names.begin(), &Attribute::name);
  }
  Heading heading(names, source);
  for (std::size_t k = 0; k < attributes.size(); ++k) {
    heading.readings[k] = std::max(heading.readings[k], attributes[k].reading);
    heading.omitted.push_back(attributes[k].omitted.value_or(""));
  }
  TableBuilder rows(source, heading, Decimal::point);
  const ArffRows values(attributes, lines, source);
  while (lines.advance()) {
    if (ArffWords words(lines); words.take_brace('{')) {
      rows.add(values.sparse(words), lines.number());
    } else if (!words.at_end()) {
      const std::vector<std::string> cells = values.dense(words);
      rows.add(std::vector<std::string_view>(cells.begin(), cells.end()), lines.number());
    } else if (lines.line().find(',') < lines.line().find('%')) {
      lines.refuse("the ARFF row has only commas; write a missing value as ?");
    }
  }
  rows.close();
  Table table = std::move(rows).finish();
  table.is_encoding_guessed = lines.warn_of_guess();
  return table;
}

}  // namespace pmqs::host
