// Several threads, with pieces of a few bytes, must read a file just as one thread does.
// The choices of choose_form and of choose_reading, the threads, the size of a piece, and the file.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "fuzz/text_form.hpp"
#include "host/data/readers/read_table.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::fuzz {
namespace {

/// Takes three choices: the label, further missing values, and whether empty rows count.
void choose_reading(Input& input, host::Source& source) {
  if (const std::size_t label = input.choice(3); label > 0) {
    source.label_column = label == 1 ? "label" : "1";
  }
  if (input.flag()) {
    source.missing_values = {"-", "unknown", "0"};
  }
  source.keeps_empty_rows = input.flag();
}

/// All that a reading gives.
struct Transcript {
  std::string table;
  std::string warnings;
  std::string refusal;

  bool operator==(const Transcript&) const = default;
};

Transcript transcript_of(const host::Source& source) {
  Transcript found;
  const host::log::WarningCapture capture([&](std::string_view line) { found.warnings += line; });
  try {
    const host::Table table = host::read_table(source);
    found.table = fmt::format("{} {} {}", table.row_count, table.unlabelled_count, table.advice);
    for (const host::Column& column : table.named) {
      expect(!column.fault.empty() || column.values.size() == table.row_count,
             "a column has a value for each row");
      found.table += fmt::format("\n{} {} {} {} {}:", column.name, fmt::join(column.levels, "\n"),
                                 column.missing_count, column.first_missing, column.fault);
      for (std::size_t row = 0; row < column.values.size(); ++row) {
        found.table += fmt::format(" {}", column.values[row]);
      }
    }
    for (std::size_t row = 0; table.numbered && row < table.row_count; ++row) {
      table.numbered->for_each_entry(row, [&](std::size_t index, double value) {
        found.table += fmt::format(" {}:{}:{}", row, index, value);
      });
    }
  } catch (const InputError& fault) {
    found.refusal = fault.what();
  }
  return found;
}

void try_threads(Input input) {
  host::Source source;
  choose_form(input, source);
  choose_reading(input, source);
  const auto threads = static_cast<int>(2 + input.choice(3));
  const std::size_t piece_bytes = std::size_t{1} << input.choice(8);
  source.file = file_of("rows", input.part());
  const Transcript serial = transcript_of(source);
  source.threads = threads;
  source.piece_bytes = piece_bytes;
  expect(transcript_of(source) == serial, "threads read a file as one thread does");
  if (!serial.refusal.empty()) {
    throw InputError(serial.refusal);
  }
}

const Target threads_target("threads", try_threads);

}  // namespace
}  // namespace pmqs::fuzz
