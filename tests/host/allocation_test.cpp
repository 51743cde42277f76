// Replaces malloc for the whole test program, plugins included, to count its calls.

#include <atomic>
#include <cstdlib>

#include "support/numerics.hpp"

#if defined(__GLIBC__) && !defined(PMQS_SANITIZED)

namespace {
std::atomic<std::int64_t> allocations = 0;
}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, readability-*): the names are glibc's.
extern "C" void* __libc_malloc(std::size_t size);
extern "C" __attribute__((visibility("default"))) void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
// NOLINTEND(bugprone-reserved-identifier, readability-*)

namespace pmqs::test {

TEST_CASE("A step of the paper's schedule allocates nothing") {
  const std::string problem = EACH_PLUGIN("problem");
  const std::string solver = EACH_PLUGIN("solver");
  const std::string curvature = GENERATE("zero", "weak_convexity");
  CAPTURE(problem, solver, curvature);
  const host::Assembly assembly(manifest_of(
      example_problem(problem), {"algorithm.schedule=practical", "algorithm.output=average",
                                 "solver=" + solver, "curvature=" + curvature}));
  const auto allocations_in = [&](int steps) {
    const std::int64_t before = allocations;
    for (int step = 0; step < steps; ++step) {
      assembly.algorithm().step();
    }
    return allocations - before;
  };
  CHECK(allocations_in(100) >
        0);  // the count sees inside the plugins, which size their buffers now
  CHECK(allocations_in(500) == 0);
}

}  // namespace pmqs::test

#endif
