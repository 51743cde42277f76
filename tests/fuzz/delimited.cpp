// The choices of data_options, those of choose_form, whether to gzip, and the file.
#include <array>

#include "fuzz/data_trial.hpp"
#include "host/data/readers/read_table.hpp"

namespace pmqs::fuzz {
namespace {

/// Takes seven choices, in which 0 stands for the default.
void choose_form(Input& input, host::DataOptions& options) {
  using host::Decimal;
  host::Source& source = options.source;
  if (const std::size_t header = input.choice(3); header > 0) {
    source.header = header == 1;
  }
  if (const std::size_t delimiter = input.choice(6); delimiter > 0) {
    source.delimiter = ",;\t| "[delimiter - 1];
  }
  source.decimal = std::array{Decimal::unknown, Decimal::point, Decimal::comma}[input.choice(3)];
  source.encoding = std::array{"", "UTF-8", "windows-1251", "SHIFT_JIS"}[input.choice(4)];
  source.skips_footer = !input.flag();
  if (const std::size_t reading = input.choice(3); reading > 0) {
    (reading == 1 ? source.text_columns : source.verbatim_columns) = {"1"};
  }
  options.missing = input.flag() ? host::Missing::refuse : host::Missing::mean;
}

void try_delimited(Input input) {
  host::DataOptions options = data_options(input);
  choose_form(input, options);
  const bool gzipped = input.flag();
  options.source.file = file_of("rows", input.part(), gzipped);
  if (options.source.delimiter || !host::is_libsvm(options.source)) {
    load_and_multiply(options);
  }
}

const Target delimited_target("delimited", try_delimited);

}  // namespace
}  // namespace pmqs::fuzz
