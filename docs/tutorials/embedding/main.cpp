#include <iostream>

#include "pmqs/autodiff.hpp"
#include "pmqs/solve.hpp"

struct Disc : pmqs::AutodiffOracle<Disc> {
  Disc() : AutodiffOracle({.dimension = 2, .constraints = {{"radius"}}}) {}
  void terms(const auto& x, pmqs::Sample, auto& f) const { f << x.sum(), x.squaredNorm() - 2; }
};

int main() {
  const auto go_on = [](const pmqs::Progress& now) { return now.iterations < 1000; };
  const pmqs::Solution found = pmqs::solve(Disc(), R"({"start": 1})", {.on_progress = go_on});
  std::cout << found.status << " at " << found.x.transpose() << "\n";
}
