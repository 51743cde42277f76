// LIBSVM: each line is `label [qid:n] index:value ... [# comment]`.
#include <fmt/format.h>

#include "host/data/readers/dialect.hpp"
#include "host/data/readers/libsvm_rows.hpp"
#include "host/data/readers/pieces.hpp"
#include "host/data/readers/read_table.hpp"
#include "host/data/readers/text_lines.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::string_view without_comment(std::string_view line) {
  return trimmed(line.substr(0, line.find('#')));
}

/// Whether `text` begins with `index:` or `qid:`.
bool begins_with_entry(std::string_view text) {
  const std::size_t digits = std::ranges::find_if_not(text, is_digit) - text.begin();
  return text.starts_with("qid:") || (digits > 0 && text.substr(digits).starts_with(':'));
}

/// The line of the first row, if the file is LIBSVM rows below a title of one line; else 0.
std::size_t line_below_title(const Source& source) {
  const auto next_text = [](TextLines& lines) {
    while (lines.advance()) {
      if (const std::string_view text = without_comment(lines.line()); !text.empty()) {
        return std::string(text);
      }
    }
    return std::string();
  };
  TextLines lines(source);
  const std::string title = next_text(lines);
  const std::string row = next_text(lines);
  std::string_view text = row;
  if (title.find('\t') != std::string::npos || begins_with_entry(title) ||
      !parse_number(first_word(text), Decimal::unknown) || resembles_number(first_word(title)) ||
      parse_number(first_word(title), Decimal::unknown)) {
    return 0;
  }
  std::size_t entries = 0;
  for (skip_word(text); begins_with_entry(text); skip_word(text)) {
    ++entries;
  }
  std::size_t title_words = 0;
  for (std::string_view rest = title; !rest.empty(); skip_word(rest)) {
    ++title_words;
  }
  // With a word for each cell, it is a header above times of day.
  return text.empty() && entries >= 2 && title_words != entries + 1 ? lines.number() : 0;
}

class Reader {
 public:
  explicit Reader(const Source& source) : source_(source), lines_(source) {}

  Table read(const std::string& file, std::size_t first_line) && {
    while (next_line()) {
      const std::string_view text = without_comment(lines_.line());
      if (lines_.number() < first_line || text == "```") {
        continue;
      }
      if (!text.empty()) {
        read_row(text);
      } else if (source_.keeps_empty_rows && trimmed(lines_.line()).empty()) {
        ++held_blanks_;
        first_blank_ = first_blank_ == 0 ? lines_.number() : first_blank_;
      }
    }
    pieces_.flush();
    warn_of_blanks(file);
    const Ranks::Few range = source_.ranks.largest({-1.0 * lowest_index_, 1.0 * highest_index_});
    lowest_index_ = static_cast<std::uint32_t>(-range[0]);
    highest_index_ = static_cast<std::uint32_t>(range[1]);
    if (!source_.allows_no_labels) {
      warn_of_unused_indices(file);
    }
    const std::uint32_t first_number = lowest_index_ == 0 ? 0 : 1;
    if (first_number == 0) {
      for (std::uint32_t& index : indices_) {
        ++index;
      }
    }
    Table table = labelled_table(file, std::move(labels_),
                                 {highest_index_ + 1 - first_number, std::move(values_),
                                  std::move(indices_), std::move(starts_)},
                                 first_number);
    table.named.resize(has_labels_ ? 1 : 0);
    table.rows_elsewhere = rows_seen_ - table.row_count;
    return table;
  }

 private:
  /// A fault in a row that waits to be parsed comes first, however many rows the threads let wait.
  bool next_line() {
    try {
      return lines_.advance();
    } catch (const InputError&) {
      pieces_.flush();
      throw;
    }
  }

  /// In training each index is a variable, so a stray one can use up the memory.
  void warn_of_unused_indices(const std::string& file) const {
    const std::size_t entries = source_.ranks.total(indices_.size());
    if (highest_index_ > 1'000'000 && highest_index_ / 100 > entries) {
      log::warning(fmt::format(
          "{}: the highest index is {}, but the file has only {} values; each index up to it takes "
          "memory, so number the features from 1 without gaps",
          file, highest_index_, entries));
    }
  }

  void warn_of_blanks(const std::string& file) const {
    if (has_labels_ && has_inner_blanks_) {
      warn_of_blank_line(file, first_blank_);
    } else if (!has_labels_ && first_blank_ > 0) {
      log::warning(fmt::format(
          "{}, line {}: without labels a blank line is a row of zeros, but those at the end of the "
          "file get no score; write such a row as 1:0",
          file, first_blank_));
    }
  }

  void read_row(std::string_view text) {
    if (rows_seen_ == 0) {
      has_labels_ = !source_.allows_no_labels || !begins_with_entry(text);
    }
    has_inner_blanks_ |= held_blanks_ > 0;
    // Without a label, a row of zeros has nothing to write.
    for (; held_blanks_ > 0; --held_blanks_) {
      if (!has_labels_) {
        hold({});
      }
    }
    hold(text);
  }

  void hold(std::string_view text) {
    if (source_.keeps(rows_seen_++)) {
      pieces_.hold(text, lines_.number());
    }
  }

  void store(const LibsvmRows& rows) {
    lowest_index_ = std::min(lowest_index_, rows.lowest_index);
    highest_index_ = std::max(highest_index_, rows.highest_index);
    if (indices_.size() + rows.indices.size() > indices_.capacity()) {
      make_room(indices_.size() + rows.indices.size());
    }
    for (const std::size_t end : rows.ends) {
      starts_.push_back(indices_.size() + end);
    }
    indices_.insert(indices_.end(), rows.indices.begin(), rows.indices.end());
    values_.append(rows.values);
    labels_.append(rows.labels);
  }

  /// Growing copies the entries, so the last growth should come early: it aims at what the whole
  /// file seems to hold, though never far beyond what has been seen. Unused room is never touched.
  void make_room(std::size_t needed) {
    const auto seen = static_cast<double>(needed);
    double room = std::max(1.25 * seen / lines_.progress(), 2 * seen);
    while (room > 32 * seen) {
      room /= 8;
    }
    std::vector<std::uint32_t> larger;
    larger.reserve(static_cast<std::size_t>(room));
    advise_huge_pages(larger.data(), larger.capacity() * sizeof(std::uint32_t));
    larger.assign(indices_.begin(), indices_.end());
    indices_ = std::move(larger);
    values_.reserve(indices_.capacity());
  }

  const Source& source_;
  TextLines lines_;
  std::size_t rows_seen_ = 0;
  std::size_t held_blanks_ = 0;  ///< Blank lines since the last row, if they may be rows.
  std::size_t first_blank_ = 0;
  bool has_inner_blanks_ = false;
  bool has_labels_ = true;  ///< The first row decides.
  Pieces<LibsvmRows> pieces_{source_,
                             [this](LibsvmRows& rows) { rows.parse(source_, has_labels_); },
                             [this](const LibsvmRows& rows) { store(rows); }};
  NarrowValues labels_;
  NarrowValues values_;
  std::vector<std::uint32_t> indices_;  ///< As in LibsvmRows.
  std::vector<std::uint64_t> starts_{0};
  std::uint32_t lowest_index_ = 1;
  std::uint32_t highest_index_ = 0;
};

}  // namespace

bool is_libsvm(const Source& source) {
  if (line_below_title(source) > 0) {
    return true;
  }
  // The first line with more than a label decides.
  for (TextLines lines(source); lines.advance();) {
    std::string_view text = without_comment(lines.line());
    const std::string_view label = first_word(text);
    if (source.allows_no_labels && begins_with_entry(label)) {
      return true;
    }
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

Table read_libsvm(const Source& source) {
  const std::size_t first_line = line_below_title(source);
  if (first_line > 0) {
    warn_of_title(source.file, first_line);
  }
  return Reader(source).read(source.file, first_line);
}

}  // namespace pmqs::host
