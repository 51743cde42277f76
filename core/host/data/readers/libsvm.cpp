// LIBSVM: each line is `label [qid:n] index:value ... [# comment]`.
#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "host/data/readers/read_table.hpp"
#include "host/data/readers/text_lines.hpp"

namespace pmqs::host {
namespace {

void skip_blanks(std::string_view& text) {
  while (!text.empty() && is_blank(text.front())) {
    text.remove_prefix(1);
  }
}

std::string_view first_word(std::string_view text) {
  return text.substr(0, text.find_first_of(" \t"));
}

void skip_word(std::string_view& text) {
  text.remove_prefix(first_word(text).size());
  skip_blanks(text);
}

std::string_view without_comment(std::string_view line) {
  return trimmed(line.substr(0, line.find('#')));
}

/// Whether `text` begins with `index:` or `qid:`.
bool begins_with_entry(std::string_view text) {
  const std::size_t digits = std::ranges::find_if_not(text, is_digit) - text.begin();
  return text.starts_with("qid:") || (digits > 0 && text.substr(digits).starts_with(':'));
}

class Reader {
 public:
  explicit Reader(const Source& source) : lines_(source) {}

  Table read(const std::string& file) && {
    while (lines_.advance()) {
      if (const std::string_view text = without_comment(lines_.line()); !text.empty()) {
        read_row(text);
        store_row();
      }
    }
    const std::uint32_t first_number = lowest_index_ == 0 ? 0 : 1;
    for (std::uint32_t& index : indices_) {
      index -= first_number;
    }
    return labelled_table(file, std::move(labels_),
                          {highest_index_ + 1 - first_number, std::move(values_),
                           std::move(indices_), std::move(starts_)},
                          first_number);
  }

 private:
  struct Entry {
    std::uint32_t index;
    double value;
  };

  void read_row(std::string_view text) {
    labels_.push_back(take_value(text, text, "a label; begin the line with one finite number"));
    if (text.starts_with("qid:")) {
      skip_word(text);
    }
    row_.clear();
    while (!text.empty()) {
      const std::string_view word = text;
      const std::uint32_t index = take_index(text);
      row_.push_back(
          {index, take_value(text, word, "index:value with a finite number; write it like 3:0.5")});
    }
  }

  std::uint32_t take_index(std::string_view& text) const {
    std::uint32_t index = 0;
    const auto [colon, error] = std::from_chars(text.data(), text.data() + text.size(), index);
    if (error == std::errc::invalid_argument || colon == text.data() + text.size() ||
        *colon != ':') {
      lines_.refuse(
          fmt::format("\"{}\" is not index:value; write it like 3:0.5, or set data.delimiter if "
                      "this is not a LIBSVM file",
                      excerpt(first_word(text))));
    }
    if (error != std::errc() || index > most_features) {
      lines_.refuse(
          fmt::format("the index of \"{}\" is above the limit of {}; number the features from 1",
                      excerpt(first_word(text)), most_features));
    }
    text.remove_prefix(colon + 1 - text.data());
    return index;
  }

  /// Takes a number and the blanks after it, or else refuses `word` as not being `expected`.
  double take_value(std::string_view& text, std::string_view word,
                    std::string_view expected) const {
    const std::optional<double> value = take_number(text);
    if (!value || !std::isfinite(*value) || !(text.empty() || is_blank(text.front()))) {
      lines_.refuse(fmt::format("\"{}\" is not {}", excerpt(first_word(word)), expected));
    }
    skip_blanks(text);
    return *value;
  }

  void store_row() {
    if (!std::ranges::is_sorted(row_, {}, &Entry::index)) {
      std::ranges::sort(row_, {}, &Entry::index);
    }
    if (const auto twice = std::ranges::adjacent_find(row_, {}, &Entry::index);
        twice != row_.end()) {
      lines_.refuse(fmt::format("index {} appears twice; keep one of its values", twice->index));
    }
    if (!row_.empty()) {
      lowest_index_ = std::min(lowest_index_, row_.front().index);
      highest_index_ = std::max(highest_index_, row_.back().index);
    }
    for (const auto [index, value] : row_) {
      if (value != 0) {
        indices_.push_back(index);
        values_.push_back(value);
      }
    }
    starts_.push_back(indices_.size());
  }

  TextLines lines_;
  std::vector<Entry> row_;
  NarrowValues labels_;
  NarrowValues values_;
  std::vector<std::uint32_t> indices_;
  std::vector<std::uint64_t> starts_{0};
  std::uint32_t lowest_index_ = 1;
  std::uint32_t highest_index_ = 0;
};

}  // namespace

bool is_libsvm(const Source& source) {
  // The first line with more than a label decides.
  for (TextLines lines(source); lines.advance();) {
    std::string_view text = without_comment(lines.line());
    const std::string_view label = first_word(text);
    skip_word(text);
    if (!text.empty()) {
      // "2024-01-31 12:30,7" begins a row of delimited text.
      const bool may_be_label = label.find_first_of("0123456789,;|") == std::string_view::npos ||
                                resembles_number(label) || parse_number(label, Decimal::unknown);
      return begins_with_entry(text) && (may_be_label || begins_with_entry(label));
    }
    if (!label.empty() && !parse_number(label, Decimal::unknown)) {
      return false;
    }
  }
  return false;
}

Table read_libsvm(const Source& source) { return Reader(source).read(source.file); }

}  // namespace pmqs::host
