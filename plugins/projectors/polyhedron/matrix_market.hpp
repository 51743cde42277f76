#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <istream>
#include <sstream>
#include <string>
#include <vector>

#include "pmqs/error.hpp"

namespace pmqs::polyhedron {

/// Entries at the same place add up. Rows and columns count from 0.
struct MatrixEntries {
  static constexpr std::int64_t most_rows = 1 << 24;

  struct Entry {
    int row;
    int column;
    double value;
  };
  std::int64_t rows = 0;
  std::vector<Entry> entries;
};

/// Reads a real matrix in the Matrix Market format, as coordinates or as an array.
class MatrixMarketReader {
 public:
  /// `name` starts each message.
  MatrixMarketReader(std::istream& text, std::string name) : text_(text), name_(std::move(name)) {}

  MatrixEntries read(std::int64_t columns) {
    read_banner();
    const bool has_sizes = next_line();
    if (!has_sizes || words_.size() != (is_array_ ? 2 : 3)) {
      refuse(std::string("expected the numbers of rows and columns") +
             (is_array_ ? "" : ", and of entries"));
    }
    MatrixEntries found{whole(0, 0, MatrixEntries::most_rows, "number of rows"), {}};
    if (whole(1, 0, INT32_MAX, "number of columns") != columns) {
      refuse("the matrix has " + words_[1] + " columns; give it one for each of the " +
             std::to_string(columns) + " variables");
    }
    if (mirror_ != 0 && found.rows != columns) {
      refuse(R"(only a square matrix can be symmetric; write "general" in the first line)");
    }
    is_array_ ? read_array(found, columns) : read_coordinates(found, columns);
    if (next_line()) {
      refuse("there are more entries than the line of sizes says; mend one of them");
    }
    return found;
  }

 private:
  [[noreturn]] void refuse(const std::string& complaint) const {
    throw InputError(name_ + ", line " + std::to_string(line_) + ": " + complaint);
  }

  bool read_words() {
    std::string line;
    ++line_;
    words_.clear();
    if (!std::getline(text_, line)) {
      return false;
    }
    std::ranges::transform(line, line.begin(), [](char letter) {
      return letter >= 'A' && letter <= 'Z' ? letter + ('a' - 'A') : letter;
    });
    std::istringstream stream(line);
    for (std::string word; stream >> word;) {
      words_.push_back(word);
    }
    return true;
  }

  /// Skips comments and empty lines.
  bool next_line() {
    while (read_words()) {
      if (!words_.empty() && !words_[0].starts_with('%')) {
        return true;
      }
    }
    return false;
  }

  void read_banner() {
    if (!read_words() || words_.size() != 5 || !words_[0].ends_with("%%matrixmarket") ||
        words_[1] != "matrix" || (words_[2] != "coordinate" && words_[2] != "array")) {
      refuse(
          R"(expected "%%MatrixMarket matrix coordinate real general" or the like; scipy.io.mmwrite writes such a file)");
    }
    is_array_ = words_[2] == "array";
    is_pattern_ = words_[3] == "pattern" && !is_array_;
    mirror_ = words_[4] == "symmetric" ? 1 : words_[4] == "skew-symmetric" ? -1 : 0;
    if (words_[3] != "real" && !words_[3].ends_with("integer") && !is_pattern_) {
      refuse(R"(the entries must be "real" or "integer")");
    }
    if (mirror_ == 0 && words_[4] != "general") {
      refuse(R"(the last word must be "general", "symmetric" or "skew-symmetric")");
    }
  }

  template <class Number>
  bool parse(std::size_t position, Number& number) const {
    const std::string& word = words_[position];
    const char* end = word.data() + word.size();
    const auto [last, fault] = std::from_chars(word.data() + (word[0] == '+' ? 1 : 0), end, number);
    return last == end && fault == std::errc();
  }

  [[nodiscard]] std::int64_t whole(std::size_t position, std::int64_t least, std::int64_t most,
                                   const std::string& what) const {
    std::int64_t number = 0;
    if (!parse(position, number) || number < least || number > most) {
      refuse("the " + what + " must be a whole number from " + std::to_string(least) + " to " +
             std::to_string(most));
    }
    return number;
  }

  /// Moves to an entry's line, and returns its value.
  double next_value(std::size_t count) {
    if (!next_line()) {
      refuse(
          "the file ends before all the entries that the line of sizes promises; it may be cut "
          "off");
    }
    double value = 1;
    if (words_.size() != count ||
        (!is_pattern_ && !(parse(count - 1, value) && std::isfinite(value)))) {
      refuse(is_array_     ? "expected one finite number"
             : is_pattern_ ? "expected a row and a column"
                           : "expected a row, a column and a finite number");
    }
    return value;
  }

  void add(MatrixEntries& found, std::int64_t row, std::int64_t column, double value) const {
    if (mirror_ != 0 && row < column + (mirror_ < 0 ? 1 : 0)) {
      refuse(
          R"(a symmetric matrix lists only its lower triangle; write "general" in the first line)");
    }
    found.entries.push_back({static_cast<int>(row), static_cast<int>(column), value});
    if (mirror_ != 0 && row != column) {
      found.entries.push_back({static_cast<int>(column), static_cast<int>(row), mirror_ * value});
    }
  }

  void read_coordinates(MatrixEntries& found, std::int64_t columns) {
    for (std::int64_t left = whole(2, 0, INT32_MAX / 2, "number of entries"); left > 0; --left) {
      const double value = next_value(is_pattern_ ? 2 : 3);
      const std::int64_t row = whole(0, 1, found.rows, "row");
      add(found, row - 1, whole(1, 1, columns, "column") - 1, value);
    }
  }

  void read_array(MatrixEntries& found, std::int64_t columns) {
    for (std::int64_t column = 0; column < columns; ++column) {
      for (std::int64_t row = mirror_ == 0 ? 0 : column + (mirror_ < 0 ? 1 : 0); row < found.rows;
           ++row) {
        add(found, row, column, next_value(1));
      }
    }
  }

  std::istream& text_;
  std::string name_;
  std::int64_t line_ = 0;
  std::vector<std::string> words_;  ///< of that line, in lower case
  bool is_array_ = false;
  bool is_pattern_ = false;
  /// The factor between an entry and the one across the diagonal, if that is left out.
  int mirror_ = 0;
};

}  // namespace pmqs::polyhedron
