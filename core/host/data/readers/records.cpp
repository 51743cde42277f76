#include "host/data/readers/records.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/limits.hpp"

namespace pmqs::host {

Records::Records(const Source& source, char delimiter, std::size_t first_line)
    : lines_(source), delimiter_(delimiter) {
  while (lines_.number() + 1 < first_line && lines_.advance()) {
  }
}

bool Records::advance() {
  while (advance_unsplit()) {
    split();
    if (!is_empty()) {
      return true;
    }
  }
  return false;
}

bool Records::advance_unsplit() {
  if (!lines_.advance()) {
    return false;
  }
  line_ = lines_.number();
  return true;
}

std::optional<PlainLine> Records::plain_line(std::size_t width) const {
  const std::string_view text = lines_.line();
  std::uint32_t separators = 0;  // narrow, so that the compiler uses vectors
  for (const char letter : text) {
    separators += letter == delimiter_ ? 1 : 0;
  }
  if (delimiter_ == ' ' || separators + 1 != width || text.find('"') != std::string_view::npos) {
    return std::nullopt;
  }
  return PlainLine{text, delimiter_};
}

void Records::split() {
  cells_.clear();
  const std::string_view rest = delimiter_ == ' ' ? trimmed(lines_.line()) : lines_.line();
  if (rest.find('"') == std::string_view::npos) {
    split_plain(rest);
  } else {
    split_quoted(rest);
  }
}

bool Records::is_empty() const { return std::ranges::all_of(cells_, &std::string_view::empty); }

void Records::check_width(std::size_t cells) const {
  if (cells > most_columns) {
    refuse(fmt::format("the row has more than the limit of {} cells; write wider data as LIBSVM",
                       most_columns));
  }
}

void Records::split_plain(std::string_view rest) {
  do {
    cells_.push_back(trimmed(take_plain(rest)));
    check_width(cells_.size());
  } while (take_delimiter(rest));
}

void Records::split_quoted(std::string_view rest) {
  unquoted_.clear();
  cell_ends_.clear();
  do {
    skip_padding(rest);
    if (rest.starts_with('"')) {
      take_quoted(rest);
    } else {
      unquoted_ += take_plain(rest);
    }
    cell_ends_.push_back(unquoted_.size());
    check_width(cell_ends_.size());
  } while (take_delimiter(rest));

  std::size_t start = 0;
  for (const std::size_t end : cell_ends_) {
    cells_.push_back(trimmed(std::string_view(unquoted_).substr(start, end - start)));
    start = end;
  }
}

void Records::take_quoted(std::string_view& rest) {
  rest.remove_prefix(1);
  for (bool open = true; open;) {
    const std::size_t quote = rest.find('"');
    unquoted_ += rest.substr(0, quote);
    if (quote == std::string_view::npos) {
      if (unquoted_.size() > most_line_bytes || !lines_.advance()) {
        refuse(fmt::format("the quote that opens column {} is never closed; close it",
                           cell_ends_.size() + 1));
      }
      unquoted_ += '\n';
      rest = lines_.line();
    } else if (rest.substr(quote).starts_with("\"\"")) {
      unquoted_ += '"';
      rest.remove_prefix(quote + 2);
    } else {
      rest.remove_prefix(quote + 1);
      open = false;
    }
  }
  if (const std::string_view after = trimmed(take_plain(rest)); !after.empty()) {
    refuse(fmt::format(
        "in column {}, text follows the closing quote ({}); double each quote inside a quoted cell",
        cell_ends_.size() + 1, excerpt(after)));
  }
}

std::string_view Records::take_plain(std::string_view& rest) const {
  std::size_t length = 0;
  while (length < rest.size() && !is_delimiter(rest[length])) {
    ++length;
  }
  const std::string_view cell = rest.substr(0, length);
  rest.remove_prefix(length);
  return cell;
}

bool Records::take_delimiter(std::string_view& rest) const {
  if (rest.empty()) {
    return false;
  }
  rest.remove_prefix(1);
  skip_padding(rest);
  return true;
}

void Records::skip_padding(std::string_view& rest) const {
  while (rest.starts_with(' ') || (delimiter_ != '\t' && rest.starts_with('\t'))) {
    rest.remove_prefix(1);
  }
}

}  // namespace pmqs::host
