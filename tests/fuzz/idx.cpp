// The choices of data_options, whether to gzip, the images and the labels.
#include "fuzz/data_trial.hpp"

namespace pmqs::fuzz {
namespace {

void try_idx(Input input) {
  host::DataOptions options = data_options(input);
  const bool gzipped = input.flag();
  options.source.file = file_of("images", input.part(), gzipped);
  options.source.labels_file = file_of("labels", input.part());
  load_and_multiply(options);
}

const Target idx_target("idx", try_idx);

}  // namespace
}  // namespace pmqs::fuzz
