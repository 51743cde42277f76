#include "host/data/readers/text_lines.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <utility>

#include "host/data/readers/code_page.hpp"
#include "host/data/readers/other_formats.hpp"
#include "host/limits.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using namespace std::string_view_literals;
using Signature = std::pair<std::string_view, const char*>;

constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";
/// Room for what a decoder holds back, which is a few letters.
constexpr std::size_t most_held_bytes = 64;

/// The encoding that the start of a file shows, or else `stated`.
std::string detect_encoding(std::string_view start, const std::string& stated) {
  constexpr std::array<Signature, 5> marks{{{utf8_mark, "UTF-8"},
                                            {"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                            {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                            {"\xFF\xFE", "UTF-16LE"},
                                            {"\xFE\xFF", "UTF-16BE"}}};
  for (const auto& [mark, encoding] : marks) {
    if (start.starts_with(mark)) {
      return encoding;
    }
  }
  if (!stated.empty()) {
    return stated;
  }
  // Unmarked UTF-16 that begins with two Latin letters has a zero in every other byte.
  if (start.size() >= 4 && (start[0] == 0) != (start[1] == 0) &&
      (start[0] == 0) == (start[2] == 0) && (start[1] == 0) == (start[3] == 0)) {
    return start[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  }
  return "UTF-8";
}

bool is_continuation(unsigned char byte) { return (byte & 0xC0) == 0x80; }

bool is_plain_ascii(std::string_view text) {
  unsigned char seen = 0;
  for (const unsigned char byte : text) {
    seen |= byte | static_cast<unsigned char>(byte - 1);  // A zero byte sets the top bit too.
  }
  return seen < 0x80;
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = static_cast<unsigned char>(text[0]) < 0x80 ? 1 : utf8_length(text);
    if (length == 0) {
      return false;
    }
    text.remove_prefix(length);
  }
  return true;
}

}  // namespace

TextLines::TextLines(const Source& source)
    : source_(source), bytes_(source.file), decoder_(nullptr, iconv_close) {
  begin_file();
}

bool TextLines::open_next_file() {
  const std::size_t position = number_ >> Source::line_bits;
  if (position == source_.more_files.size()) {
    return false;
  }
  number_ = (position + 1) << Source::line_bits;
  bytes_ = ByteStream(source_.more_files[position]);
  text_.clear();
  start_ = next_feed_ = 0;
  decoder_.reset();
  begin_file();
  if (bytes_.position() == 0) {
    throw InputError(bytes_.file() + ": the file is empty; take it out of data.file");
  }
  return true;
}

void TextLines::begin_file() {
  read_chunk();
  refuse_other_format(raw_, bytes_.file());
  encoding_ = detect_encoding(raw_, source_.encoding);
  may_guess_ = encoding_ == "UTF-8" && source_.encoding.empty();
  if (encoding_ != "UTF-8") {
    iconv_t decoder = iconv_open("UTF-8", encoding_.c_str());
    if (reinterpret_cast<std::intptr_t>(decoder) == -1) {
      throw InputError(fmt::format(
          R"(data.encoding: "{}" is unknown; use a name from `iconv -l`, such as "windows-1252")",
          encoding_));
    }
    decoder_.reset(decoder);
  }
  while (Source::within_file(number_) < source_.skip_lines.value_or(0)) {
    if (!take_line()) {
      throw InputError(fmt::format("{}: the file has only {} lines; lower data.skip_lines",
                                   bytes_.file(), Source::within_file(number_)));
    }
  }
}

bool TextLines::read_chunk() {
  // Chunks start small, since detection opens a file many times to read a few lines.
  const std::size_t chunk = std::clamp<std::size_t>(bytes_.position(), 1 << 8, 1 << 17);
  // Detection seldom reads this far. A rank should hold only its share of the content.
  if (bytes_.position() == std::size_t{1} << 19 && source_.ranks.is_alone()) {
    bytes_.inflate_ahead();
  }
  const std::size_t kept = raw_.size();
  raw_.resize(kept + chunk);
  raw_.resize(kept + bytes_.read(&raw_[kept], chunk));
  return raw_.size() > kept;
}

/// Some decoders hold a letter back in case an accent follows. Returns whether this one had any.
bool TextLines::flush_decoder() {
  std::array<char, most_held_bytes> held{};
  char* output = held.data();
  std::size_t output_left = held.size();
  iconv(decoder_.get(), nullptr, nullptr, &output, &output_left);
  text_.append(held.data(), output);
  return output != held.data();
}

/// Adds to `text_`; false at the end of the file.
bool TextLines::decode_chunk() {
  const bool more = read_chunk();
  if (raw_.empty()) {
    return decoder_ && flush_decoder();
  }
  text_.erase(0, start_);
  next_feed_ -= std::min(next_feed_, std::exchange(start_, 0));
  if (!decoder_) {
    text_ += raw_;
    raw_.clear();
    return true;
  }
  char* input = raw_.data();
  std::size_t input_left = raw_.size();
  std::size_t output_left = 4 * raw_.size() + most_held_bytes;
  text_.resize(text_.size() + output_left);
  char* output = &text_[text_.size() - output_left];
  iconv(decoder_.get(), &input, &input_left, &output, &output_left);
  const bool invalid = input_left > 0 && (errno == EILSEQ || (errno == EINVAL && !more));
  text_.resize(text_.size() - output_left);
  raw_.erase(0, raw_.size() - input_left);
  if (invalid) {
    refuse(
        number_ + 1 + std::ranges::count(text_, '\n'),
        fmt::format("the text is not {}; set data.encoding, or save the file as UTF-8", encoding_));
  }
  return true;
}

/// The position of the next CR or LF, with one byte after it decoded; or the end of the file.
std::size_t TextLines::find_line_end() {
  for (std::size_t searched = 0;;) {
    const std::string_view text = text_;
    next_feed_ = std::min(text.find('\n', std::max(next_feed_, start_)), text.size());
    const std::size_t end =
        std::min(text.substr(0, next_feed_).find('\r', start_ + searched), next_feed_);
    searched = end - start_;
    if (searched > most_line_bytes) {
      refuse(number_ + 1,
             fmt::format("the line is longer than {} MiB; check that it is the right file",
                         most_line_bytes >> 20));
    }
    if (end + 1 < text.size() || !decode_chunk()) {
      return end;
    }
  }
}

/// As `advance`, whatever bytes the line has.
bool TextLines::take_line() {
  const std::size_t end = find_line_end();
  if (start_ == text_.size()) {
    return false;
  }
  ++number_;
  line_ = std::string_view(text_).substr(start_, end - start_);
  start_ = std::min(end + (text_.compare(end, 2, "\r\n") == 0 ? 2 : 1), text_.size());
  return true;
}

bool TextLines::advance() {
  while (!take_line()) {
    if (!open_next_file()) {
      return false;
    }
  }
  // Files that were joined have marks on later lines too. Control-Z is the end mark of DOS.
  while (line_.starts_with(utf8_mark)) {
    line_.remove_prefix(utf8_mark.size());
  }
  if (start_ == text_.size() && line_.ends_with('\x1A')) {
    line_.remove_suffix(1);
  }
  if (!is_plain_ascii(line_)) {
    if (line_.find('\0') != std::string_view::npos) {
      refuse("the line has a zero byte, so this is not text; check that it is the right file");
    }
    if (!is_utf8(line_)) {
      guess_line();
    }
  }
  return true;
}

void TextLines::guess_line() {
  std::optional<std::string> guess = may_guess_ ? from_windows_1252(line_) : std::nullopt;
  if (!guess) {
    refuse(fmt::format(
        R"(the text is not UTF-8{}; save the file as UTF-8, or for a data file set data.encoding, such as "{}")",
        may_guess_ ? ", and does not look like windows-1252" : "",
        may_guess_ ? "windows-1251" : "windows-1252"));
  }
  guessed_line_ = std::move(*guess);
  line_ = guessed_line_;
  first_guessed_ = first_guessed_ == 0 ? number_ : first_guessed_;
}

bool TextLines::warn_of_guess() const {
  if (first_guessed_ > 0) {
    log::warning(fmt::format(
        "{}: the text is not UTF-8, so it is read as windows-1252; if that is wrong, save "
        "the file as UTF-8, or for a data file set data.encoding",
        source_.place_of(first_guessed_)));
  }
  return first_guessed_ > 0;
}

void TextLines::refuse(std::size_t line_number, std::string_view fault) const {
  throw InputError(fmt::format("{}: {}", source_.place_of(line_number), fault));
}

std::string excerpt(std::string_view text) {
  std::size_t length = 40;
  if (text.size() <= length) {
    return std::string(text);
  }
  while (length > 0 && is_continuation(text[length])) {
    --length;
  }
  return std::string(text.substr(0, length)) + "...";
}

}  // namespace pmqs::host
