#include <deque>

#include "host/checkpoint/checkpoint_file.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

struct Belongings {
  Verdict verdict = Verdict::running;
  std::uint64_t key = 0;
  std::pair<double, bool> mark;
  std::string text;
  Matrix table;
  std::deque<Witness> witnesses;

  void keep_state(State& state) { state(verdict, key, mark, text, table, witnesses); }
};

std::string saved_belongings() {
  Belongings full{Verdict::finished,      ~std::uint64_t{0},      {-infinity, true},
                  std::string("a\0b", 3), Matrix::Identity(2, 3), {}};
  full.witnesses.push_back({Vector::Constant(2, 0.1), Vector()});
  State state;
  state(full);
  return state.saved();
}

void restore(Belongings& into, std::string_view bytes) {
  State state(bytes);
  state(into);
  state.finish();
}

TEST_CASE("State gives back what it was given") {
  Belongings found;
  restore(found, saved_belongings());
  CHECK(found.verdict == Verdict::finished);
  CHECK(found.key == ~std::uint64_t{0});
  CHECK(found.mark == std::pair(-infinity, true));
  CHECK(found.text == std::string("a\0b", 3));
  CHECK(found.table == Matrix::Identity(2, 3));
  REQUIRE(found.witnesses.size() == 1);
  CHECK(found.witnesses[0].x == Vector::Constant(2, 0.1));
}

TEST_CASE("State refuses bytes of another length, type or version") {
  const std::string bytes = saved_belongings();
  Belongings found;
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    CHECK_THROWS_AS(restore(found, bytes.substr(0, size)), InputError);
  }
  CHECK_THROWS_AS(restore(found, bytes + "i"), InputError);
  CHECK_THROWS_AS(State(bytes)(found.mark), InputError);

  State saving;
  saving.version(2);
  CHECK(State(saving.saved()).version(3) == 2);
  CHECK_THROWS_WITH(State(saving.saved()).version(1), mentions("newer"));
}

TEST_CASE("Every cut and every flipped bit of a checkpoint is detected") {
  const std::string state = saved_belongings();
  const std::string whole = host::encode_checkpoint({"{}", state});
  CHECK(host::decode_checkpoint(whole, "").value_or(host::Checkpoint{}).state == state);
  for (std::size_t place = 0; place < whole.size(); ++place) {
    REQUIRE_FALSE(host::decode_checkpoint(whole.substr(0, place), ""));
    for (int bit = 0; bit < 8; ++bit) {
      std::string flipped = whole;
      flipped[place] = static_cast<char>(flipped[place] ^ (1 << bit));
      REQUIRE_FALSE(host::decode_checkpoint(flipped, ""));
    }
  }
}

}  // namespace
}  // namespace pmqs::test
