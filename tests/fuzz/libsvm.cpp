// The choices of data_options, whether to gzip, and the file.
#include "fuzz/data_trial.hpp"
#include "host/data/readers/read_table.hpp"

namespace pmqs::fuzz {
namespace {

void try_libsvm(Input input) {
  host::DataOptions options = data_options(input);
  const bool gzipped = input.flag();
  options.source.file = file_of("rows", input.part(), gzipped);
  // A few bytes can name millions of features, which is allowed but slow.
  if (host::is_libsvm(options.source) &&
      host::read_libsvm(options.source).numbered->columns() > 2000) {
    return;
  }
  load_and_multiply(options);
}

const Target libsvm_target("libsvm", try_libsvm);

}  // namespace
}  // namespace pmqs::fuzz
