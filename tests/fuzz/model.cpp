// A model.json, and the rows that it scores.
#include "fuzz/target.hpp"
#include "host/entry/predict.hpp"

namespace pmqs::fuzz {
namespace {

void try_model(Input input) {
  const std::string model = file_of("model.json", input.part());
  const std::string scores = host::predict(model, file_of("rows", input.part()), {}).csv;
  expect(scores.find("nan") == std::string::npos && scores.find("inf") == std::string::npos,
         "the scores are finite");
}

const Target model_target("model", try_model);

}  // namespace
}  // namespace pmqs::fuzz
