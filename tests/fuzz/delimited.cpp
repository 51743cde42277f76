// The choices of data_options, those of choose_form, whether to refuse missing values, whether to
// gzip, and the file.
#include "fuzz/data_trial.hpp"
#include "fuzz/text_form.hpp"
#include "host/data/readers/read_table.hpp"

namespace pmqs::fuzz {
namespace {

void try_delimited(Input input) {
  host::DataOptions options = data_options(input);
  choose_form(input, options.source);
  options.missing = input.flag() ? host::Missing::refuse : host::Missing::mean;
  const bool gzipped = input.flag();
  options.source.file = file_of("rows", input.part(), gzipped);
  if (options.source.delimiter || !host::is_libsvm(options.source)) {
    load_and_multiply(options);
  }
}

const Target delimited_target("delimited", try_delimited);

}  // namespace
}  // namespace pmqs::fuzz
