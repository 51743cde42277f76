// The policy of auto as a table. The manual shows the same one.

#include <fstream>
#include <sstream>

#include "pmqsopt/policy/policy.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

using pmqsopt::Event;
using pmqsopt::Facts;
using pmqsopt::Phase;

struct PolicyRow {
  std::string situation;
  Facts facts;
  Phase current;
  Event event;
  Phase next;
};

// clang-format off
const std::vector<PolicyRow>& policy_table() {
  using enum Phase;
  static const std::vector<PolicyRow> rows{
    {"Start: the problem has a training mode, as with dropout",
     {.samples = 10, .has_training_mode = true}, none, Event::start, stochastic},
    {"Start: 5 passes or fewer, 50 variables or more, and 256 samples or more",
     {.variables = 50, .samples = 256, .declares_modulus = true, .pass = 256, .budget = 1280}, none, Event::start, stochastic},
    {"Start: [a network](networks.md) with weighted gradients",
     {.variables = 50, .samples = 1000, .has_weighted_gradients = true, .curves_downwards = true}, none, Event::start, stochastic},
    {"Start: a network with 100 passes or fewer",
     {.variables = 50, .samples = 256, .pass = 256, .budget = 25600, .curves_downwards = true}, none, Event::start, stochastic},
    {"Start: batches show that the functions are piecewise linear",
     {.samples = 256, .is_piecewise_linear = true, .is_subsample = true}, none, Event::first_anchor, bundle},
    {"Start: finite data of over 1,536 rows for each stratum, and not warm",
     {.samples = 256, .is_subsample = true}, none, Event::first_anchor, warm_up},
    {"Start: a network on a stream, with weighted gradients or 200 variables",
     {.variables = 200, .has_stream = true, .curves_downwards = true}, none, Event::start, stochastic},
    {"Start: any other problem",
     {.variables = 500, .samples = 256, .has_stream = true, .has_weighted_gradients = true, .curves_downwards = false}, none, Event::start, exact},
    {"Two moves have been made, on 1,000 samples or more",
     {.samples = 1000, .moves = 2}, exact, Event::second_move, epochs},
    {"The same on fewer samples",
     {.samples = 999, .moves = 2}, exact, Event::second_move, exact},
    {"The same with [the problem's own Hessians](algorithms.md#the-model-of-the-hessian)",
     {.samples = 1000, .has_second_order_model = true, .moves = 2}, exact, Event::second_move, exact},
    {"The same on [a polyhedron](planning.md)",
     {.samples = 1000, .has_linear_rows = true, .moves = 2}, exact, Event::second_move, exact},
    {"An epoch would not go as far as ten gradient steps",
     {.samples = 1000, .moves = 2}, epochs, Event::epoch_declined, exact},
    {"An epoch meets values that are not finite",
     {.samples = 1000, .moves = 2}, epochs, Event::not_finite, exact},
    {"Epochs are slow",
     {.samples = 1000, .moves = 9}, epochs, Event::slow_turn, exact},
    {"Exact steps are slow, on 1,000 samples or more",
     {.samples = 1000, .moves = 9, .fall = 1e-3, .full_steps = 0.2}, exact, Event::slow_turn, epochs},
    {"Exact steps are slow, gain little, and keep being cut short",
     {.samples = 1000, .moves = 9, .fall = 1e-5, .full_steps = 0.2}, exact, Event::slow_turn, bundle},
    {"The same on a classifier, whose surrogates are smooth",
     {.samples = 999, .is_provisional = true, .moves = 9, .fall = 1e-5, .full_steps = 0.2}, exact, Event::slow_turn, exact},
    {"No length of an exact step descends",
     {}, exact, Event::no_descent, bundle},
    {"Bundle steps are slow, but gain steadily",
     {.fall = 1e-5}, bundle, Event::slow_turn, bundle},
    {"Bundle steps are slow, and gain next to nothing",
     {.is_piecewise_linear = true, .fall = 1e-7}, bundle, Event::slow_turn, exact},
    {"No step can meet the models of the constraints",
     {}, exact, Event::blocked, restoring},
    {"After 20 passes, any other network is still far from the end",
     {.variables = 50, .samples = 1000, .curves_downwards = true}, epochs, Event::slow_start, stochastic},
    {"Stochastic steps end with 50 passes left, on at most 20,000 entries of gradients or under a tolerance below 1e-5",
     {.variables = 1e4, .functions = 2, .samples = 1000, .budget_left = 5e4}, stochastic, Event::stochastic_end, exact},
    {"Stochastic steps end otherwise, or in a training mode, or on a classifier",
     {.variables = 50, .samples = 1000, .is_provisional = true}, stochastic, Event::stochastic_end, none},
    {"A small problem has converged",
     {.samples = 100}, exact, Event::converged, flat_direction_check},
    {"It is not declared convex, and no flat direction was found",
     {.samples = 100}, flat_direction_check, Event::converged, saddle_check},
    {"It has 100 samples or more, and no saddle was found",
     {.samples = 100}, saddle_check, Event::converged, second_solve},
    {"A small classifier has converged",
     {.samples = 100, .is_model = true}, exact, Event::converged, second_solve},
    {"A large problem has converged at its start",
     {.samples = 1e7, .is_at_start = true}, exact, Event::converged, saddle_check},
    {"A large problem has converged elsewhere",
     {.samples = 1e7}, epochs, Event::converged, none},
    {"A warm start has converged",
     {.samples = 100, .is_warm = true}, exact, Event::converged, none},
    {"A stream's samples so far are solved",
     {.has_stream = true}, exact, Event::sample_solved, sampling}};
  return rows;
}
// clang-format on

TEST_CASE("The policy chooses as its table says, and the manual shows that table") {
  std::ostringstream manual;
  manual << std::ifstream(PMQS_DOCS "/auto.md").rdbuf();
  for (const PolicyRow& row : policy_table()) {
    CAPTURE(row.situation);
    const pmqsopt::Decision next = next_phase(row.facts, row.current, row.event);
    CHECK(name_of(next.phase) == name_of(row.next));
    CHECK(next.reason.empty() == (row.next == Phase::none));
    const std::string shown =
        row.next == Phase::none ? "The run ends" : "`" + std::string(name_of(row.next)) + "`";
    CHECK(manual.str().find("| " + row.situation + " | " + shown + " |") != std::string::npos);
  }
}

TEST_CASE("A short budget does not take a warm start to stochastic steps") {
  const Facts facts{.variables = 50, .samples = 256, .pass = 256, .budget = 1280, .is_warm = true};
  CHECK(next_phase(facts, Phase::none, Event::start).phase == Phase::exact);
}

TEST_CASE("The policy asks for the test of curvature only where that decides") {
  const auto asks = [](const Facts& facts) {
    return next_phase(facts, Phase::none, Event::start).phase == Phase::curvature_test;
  };
  CHECK(asks({.variables = 50, .samples = 1000, .has_weighted_gradients = true}));
  CHECK_FALSE(asks({.variables = 50, .samples = 1000}));
  CHECK_FALSE(asks({.variables = 49, .samples = 1000, .has_weighted_gradients = true}));
  CHECK_FALSE(asks({.variables = 50, .samples = 999, .has_weighted_gradients = true}));
  CHECK_FALSE(asks({.variables = 50,
                    .samples = 1000,
                    .has_weighted_gradients = true,
                    .declares_modulus = true}));
  CHECK_FALSE(
      asks({.variables = 50, .samples = 1000, .is_provisional = true, .wants_kkt_point = true}));
}

}  // namespace
}  // namespace pmqs::test
