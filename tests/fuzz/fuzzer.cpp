// The entry of libFuzzer. The variable PMQS_FUZZ_TARGET names the target.
#include <cstdint>
#include <cstdlib>

#include "fuzz/target.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): named by libFuzzer
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const char* const target = std::getenv("PMQS_FUZZ_TARGET");
  pmqs::fuzz::expect(target != nullptr, "PMQS_FUZZ_TARGET is set");
  pmqs::fuzz::accepts(target, {reinterpret_cast<const char*>(bytes), size});
  return 0;
}
