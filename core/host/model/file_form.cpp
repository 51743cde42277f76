#include "host/model/file_form.hpp"

#include <fmt/format.h>

#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::model {
namespace {

struct Attempt {
  std::optional<Table> table;
  std::string fault;
  std::vector<std::string> warnings;
};

Attempt attempt(const Source& form, const ReadInForm& read) {
  Attempt made;
  const log::WarningCapture capture([&](std::string_view line) {
    if (std::ranges::count(made.warnings, line) == 0) {  // a file may be read twice
      made.warnings.emplace_back(line);
    }
  });
  try {
    made.table = read(form);
  } catch (const InputError& fault) {
    made.fault = fault.what();
  }
  return made;
}

/// What is left of two attempts if the first has failed.
Attempt after_failure(const Attempt& as_trained, Attempt other) {
  if (!other.table && other.fault.find(as_trained.fault) == std::string::npos) {
    other.fault += "\nIn the form of the training file: " + as_trained.fault;
  }
  return other;
}

/// With the delimiter, decimal mark and encoding of training, or else with those detected.
Attempt attempt_dialects(const Source& form, const Source& as_shown, const ReadInForm& read) {
  Source as_trained = as_shown;
  as_trained.delimiter = as_shown.delimiter ? as_shown.delimiter : form.delimiter;
  as_trained.decimal = as_shown.decimal != Decimal::unknown ? as_shown.decimal : form.decimal;
  as_trained.encoding = as_shown.encoding.empty() ? form.encoding : as_shown.encoding;
  Attempt first = attempt(as_trained, read);
  if (first.table ||
      (as_trained.delimiter == as_shown.delimiter && as_trained.decimal == as_shown.decimal &&
       as_trained.encoding == as_shown.encoding)) {
    return first;
  }
  return after_failure(first, attempt(as_shown, read));
}

/// A new file may or may not have the lines that training skipped. Column names tell which. Without
/// them, those lines are rows if they can be read as such, and only the user knows.
Attempt attempt_skips(const Preprocessing& trained, const Source& as_shown,
                      const ReadInForm& read) {
  const std::size_t lines = trained.form.skip_lines.value_or(0);
  if (as_shown.skip_lines || lines == 0) {
    return attempt_dialects(trained.form, as_shown, read);
  }
  Source as_trained = as_shown;
  as_trained.skip_lines = lines;
  Attempt skipping = attempt_dialects(trained.form, as_trained, read);
  if (!skipping.table) {
    return after_failure(skipping, attempt_dialects(trained.form, as_shown, read));
  }
  if (!trained.numbered && trained.form.header != false && as_shown.header != false) {
    return skipping;
  }
  if (as_shown.keeps_empty_rows) {
    const Attempt whole = attempt_dialects(trained.form, as_shown, read);
    if (whole.table && whole.table->total_rows() != skipping.table->total_rows()) {
      throw InputError(fmt::format(
          "{0}: training had data.skip_lines {1}, but this file may have rows from its first line "
          "on; add --set data.skip_lines=0 if so, and else --set data.skip_lines={1}",
          as_shown.file, lines));
    }
  }
  skipping.warnings.push_back(
      fmt::format("{}: the text above line {} is skipped, as data.skip_lines had it in training",
                  as_shown.file, lines + 1));
  return skipping;
}

}  // namespace

Table read_in_likely_form(const Preprocessing& trained, const Source& source,
                          const ReadInForm& read) {
  Source as_shown = source;
  as_shown.header = source.header ? source.header : trained.form.header;
  as_shown.skips_footer = source.skips_footer && trained.form.skips_footer;
  Attempt last = attempt_skips(trained, as_shown, read);
  for (const std::string& warning : last.warnings) {
    log::warning(warning);
  }
  if (!last.table) {
    throw InputError(last.fault);
  }
  return std::move(*last.table);
}

}  // namespace pmqs::host::model
