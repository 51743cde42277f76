// A checkpoint's frame, its header, and the kinds of value that a state holds.
#include <zlib.h>

#include <array>
#include <cstdio>
#include <deque>

#include "fuzz/target.hpp"
#include "host/checkpoint/checkpoint_file.hpp"
#include "host/checkpoint/identity.hpp"
#include "pmqs/algorithm.hpp"

namespace pmqs::fuzz {
namespace {

struct EveryKind {
  Verdict verdict = Verdict::running;
  std::pair<double, bool> mark;
  std::string text;
  Matrix table;
  std::vector<std::vector<double>> rows;
  std::deque<Witness> witnesses;

  void keep_state(State& state) { state(verdict, mark, text, table, rows, witnesses); }
};

/// Without the right checksum a trial would get no further than that.
std::string sealed(std::string_view body) {
  std::array<char, 11> seal{};
  std::snprintf(seal.data(), seal.size(), "\n%08lx\n",
                crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
  return std::string(body) + seal.data();
}

void try_checkpoint(Input input) {
  const bool seals = input.flag();
  const std::string_view body = input.part();
  const auto checkpoint = host::decode_checkpoint(seals ? sealed(body) : std::string(body), "");
  if (!checkpoint) {
    throw InputError("damaged");
  }
  const host::RecordedRun recorded(checkpoint->header, "");
  const std::string manifest = R"({"problem": {"plugin": "qcnp", "n": 3}, "start": "result.json",
      "data": {"file": "rows.csv", "drop": ["a"]}, "metrics": [{"plugin": "kkt"}]})";
  static_cast<void>(recorded.differences({recorded.as_it_began(manifest), "2 rows"},
                                         host::RecordedRun::Purpose::resume));

  EveryKind values;
  State restoring(checkpoint->state);
  restoring(values);
  restoring.finish();
  State saving;
  saving(values);
  expect(saving.saved() == checkpoint->state, "a state is saved as it was restored");
}

const Target checkpoint_target("checkpoint", try_checkpoint);

}  // namespace
}  // namespace pmqs::fuzz
