// The plugins that a manifest names do the work of auto, or else the run says that they did not.

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "host/text/log.hpp"
#include "support/numerics.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

struct Heard {
  host::FullResult result;
  std::vector<std::string> warnings;

  Heard(const std::string& manifest, const Overrides& settings) {
    const host::log::WarningCapture capture(
        [&](std::string_view line) { warnings.emplace_back(line); });
    result = solve(manifest, settings);
  }

  /// As the counting plugins themselves have logged them.
  [[nodiscard]] int calls_of(const std::string& plugin) const {
    int calls = 0;
    for (const std::string& line : warnings) {
      calls += line.starts_with(plugin + ": ") ? std::stoi(line.substr(plugin.size() + 2)) : 0;
    }
    return calls;
  }
  [[nodiscard]] bool lists(const std::string& plugin) const {
    return std::ranges::any_of(result.phases, [&](const auto& phase) {
      return std::ranges::count(phase.plugins, plugin) > 0;
    });
  }
  [[nodiscard]] bool calls_idle(const std::string& plugin) const {
    return std::ranges::any_of(warnings, [&](const std::string& line) {
      return line.find('"' + plugin + "\" did no work") != std::string::npos;
    });
  }
};

TEST_CASE("The phases list just the plugins that were called, and a warning names the others") {
  const ScratchFolder folder;
  Overrides settings{"plugin_path=" +
                     nlohmann::json{folder.path().string(), PMQS_TEST_PLUGINS}.dump()};
  const std::vector<std::string> roles{"solver", "curvature", "hessian", "projector"};
  for (const std::string& role : roles) {
    folder.write("counting_" + role + ".plugin.json",
                 fmt::format(R"({{"name": "counting_{0}", "version": "1", "role": "{0}", "abi": 1,
        "library": "{1}/counting.so", "summary": "Counts.", "stateless": true,
        "options": {{"properties": {{"role": {{"default": "{0}"}}}}}}}})",
                             role, PMQS_TEST_PLUGINS));
    settings.push_back(fmt::format("{0}=counting_{0}", role));
  }
  struct Case {
    std::string setting;
    std::string kind;
    std::vector<bool> are_called;  ///< by role
  };
  const Case tried = GENERATE(Case{"problem.samples=100", "exact", {true, true, true, true}},
                              Case{"problem.samples=20000", "warm_up", {true, true, true, true}},
                              Case{"problem.samples=-1", "exact", {true, true, true, true}},
                              Case{"stop.passes=4", "stochastic", {true, false, false, true}},
                              Case{R"(problem.objective={"absolute": 1, "linear": -0.5})",
                                   "bundle",
                                   {false, false, false, true}},
                              Case{"algorithm=mlalm", "mlalm", {false, false, false, true}});
  settings.push_back(tried.setting);
  const Heard run(R"({"problem": {"plugin": "quadratic", "n": 50, "noise": 0.1, "samples": 1000,
      "objective": {"square": 1, "linear": -0.5}}, "start": 0.7})",
                  settings);
  CAPTURE(tried.setting, run.warnings);
  CHECK(run.result.phases.at(0).kind == tried.kind);
  std::int64_t steps = 0;
  for (const host::PhaseResult& phase : run.result.phases) {
    steps += phase.steps;
    CHECK_FALSE(phase.reason.empty());
  }
  CHECK(steps == run.result.iterations);
  for (std::size_t k = 0; k < roles.size(); ++k) {
    const std::string name = "counting_" + roles[k];
    CAPTURE(name);
    CHECK((run.calls_of(name) > 0) == tried.are_called[k]);
    CHECK(run.lists(name) == tried.are_called[k]);
    CHECK(run.calls_idle(name) != tried.are_called[k]);
  }
  // That solver takes one iteration, and calls every other solve inexact.
  if (tried.are_called[0]) {
    CHECK(counter(run.result, "solver_iterations") == run.calls_of("counting_solver"));
    CHECK(counter(run.result, "inexact_subproblems") ==
          std::floor(0.5 * run.calls_of("counting_solver")));
  }
}

TEST_CASE("A solver for cuts gets them, with its options, and a default gets the rest") {
  const std::string portfolio = example_problem("cvar_portfolio");
  const Heard plain(portfolio, {});
  const Heard crippled(
      portfolio, {R"(solver={"plugin": "active_set", "max_pivots": 0.01})", "stop.passes=60"});
  CHECK(plain.result.status == host::Status::converged);
  CHECK(plain.lists("active_set"));
  CHECK(crippled.result.status == host::Status::budget);
  CHECK_THAT(crippled.result.message, mentions("The solver fell short"));

  const Heard smooth(example_problem("qcnp"), {"solver=active_set"});
  CHECK(smooth.result.x == solve(example_problem("qcnp")).x);
  CHECK(smooth.calls_idle("active_set"));
  CHECK(Heard(portfolio, {"solver=dual_newton"}).calls_idle("dual_newton"));
  CHECK(Heard(plain.result.manifest, {}).warnings == plain.warnings);
}

TEST_CASE("A plugin of the user's may have the name that another role's default has") {
  const ScratchFolder folder;
  folder.write("lbfgs.plugin.json",
               fmt::format(R"({{"name": "lbfgs", "version": "1", "role": "solver", "abi": 1,
      "library": "{}/counting.so", "summary": "Counts.",
      "options": {{"properties": {{"role": {{"default": "solver"}}}}}}}})",
                           PMQS_TEST_PLUGINS));
  const Heard run(
      R"({"problem": {"plugin": "quadratic", "objective": {"square": 1, "linear": -2}}})",
      {"plugin_path=" + nlohmann::json{folder.path().string(), PMQS_TEST_PLUGINS}.dump(),
       "solver=lbfgs"});
  CHECK_THAT(run.result.x[0], WithinAbs(2, 1e-4));
  CHECK(run.calls_of("lbfgs") > 0);
}

}  // namespace
}  // namespace pmqs::test
