// `pmqs check` on right and wrong plugins, and what `pmqs plugins` makes of the manifests.

#include "host/check/check.hpp"

#include <fmt/format.h>

#include <map>
#include <sstream>

#include "support/catch.hpp"
#include "support/command.hpp"
#include "support/numerics.hpp"
#include "support/runs.hpp"

namespace pmqs::test {
namespace {

void write_wrong_plugin(const ScratchFolder& folder, const std::string& name,
                        const std::string& role, const std::string& capabilities = "") {
  folder.write(name + ".plugin.json",
               fmt::format(R"({{"name": "{0}", "version": "1", "role": "{1}", "abi": 1,
      "library": "{2}", "summary": "Wrong on request.", "capabilities": {{{3}}},
      "options": {{"required": ["role"], "properties": {{
        "role": {{"default": "{1}"}}, "fault": {{"default": ""}}, "term": {{"default": "square"}},
        "n": {{"default": 5}}, "unit": {{"default": 1}}, "offset": {{"default": 0}}}}}}}})",
                           name, role, PMQS_WRONG_PLUGINS, capabilities));
}

/// A folder whose run.json finds the wrong plugins.
struct WrongPlugins : ScratchFolder {
  WrongPlugins() {
    write_wrong_plugin(*this, "sums", "problem", R"("provides": ["problem.hessians"])");
    write_wrong_plugin(*this, "round", "projector");
    write_wrong_plugin(*this, "boastful_round", "projector",
                       R"("provides": ["projector.separable"])");
    write_wrong_plugin(*this, "bent", "curvature", R"("provides": ["curvature.products"])");
    write_wrong_plugin(*this, "descent", "solver", R"("rules": [
        {"when": ["curvature.diagonal"], "because": "scalars only"},
        {"when": ["curvature.low_rank"], "because": "scalars only"},
        {"when": ["curvature.products"], "because": "scalars only"}])");
    write_wrong_plugin(*this, "boastful_descent", "solver");
    write_wrong_plugin(*this, "rank_one", "hessian", R"("provides": ["hessian.factor"])");
    write_wrong_plugin(*this, "still", "solver",
                       R"("provides": ["solver.cuts", "solver.cuts_only"])");
    write_wrong_plugin(*this, "idle", "algorithm");
    write_wrong_plugin(*this, "pair", "metric");
    write("run.json", R"({"plugin_path": ".", "problem": "sums", "algorithm": "idle"})");
  }

  [[nodiscard]] host::check::Findings check(const Overrides& settings) const {
    return host::check::check_plugins(host::read_run_manifest(path() / "run.json", settings));
  }
};

void require_all_hold(const host::check::Findings& findings) {
  INFO(findings.text());
  CHECK(findings.all_hold());
}

/// The heading of the first failure, and then its line.
std::string first_failure(const std::string& report) {
  std::istringstream lines(report);
  std::string heading;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("  FAIL")) {
      return heading + line;
    }
    heading = line.starts_with(' ') ? heading : line;
  }
  return "no failure";
}

TEST_CASE("Check finds each fault of a plugin, and says where it is") {
  const std::string half_box = R"(projector={"plugin": "box", "lower": 0})";
  const std::string in_objective = R"(objective, stratum "shifts", )";
  const std::string in_wave = R"(constraint "wave", stratum "shifts", )";
  const std::string fourth = R"(variable "4" (x[3]))";
  const std::string gradients = R"(problem "sums"  FAIL  gradients: )";
  const std::vector<std::pair<Overrides, std::string>> faults{
      {{"problem.fault=gradient"}, gradients + in_objective + fourth},
      {{"problem.fault=gradient", "problem.unit=1e-12"}, gradients + in_objective + fourth},
      {{"problem.fault=gradient", "problem.unit=1e12"}, gradients + in_objective + fourth},
      {{"problem.fault=gradient", "problem.offset=1e6"}, gradients + in_objective + fourth},
      {{"problem.fault=gradient", "problem.term=kinked"}, gradients + in_objective + fourth},
      {{"problem.fault=gradient", "problem.term=root", half_box}, in_objective + fourth},
      {{"problem.fault=gradient", "problem.n=300"}, in_objective + R"(variable "299")"},
      {{"problem.fault=gradient", "projector=simplex"}, in_objective + fourth},
      {{"problem.fault=sign"}, gradients + in_wave + R"(variable "5")"},
      {{"problem.fault=deterministic"},
       "objective, deterministic part, " + fourth +
           ": expected 1 from finite differences, found 0"},
      {{"problem.fault=hessian"},
       "Hessians: " + in_objective + fourth + " and " + fourth +
           ": expected 1 from finite differences, found 1.1"},
      {{"problem.fault=hessian_function"}, "Hessians: a term has 5 entries and is for function 2"},
      {{"problem.fault=remainder"}, "remainders: " + in_objective + "value"},
      {{"problem.fault=weighted_gradient"},
       "weighted gradients: " + in_objective + "derivative by " + fourth},
      {{"problem.fault=values_alone"}, "weighted gradients: " + in_objective + "value"},
      {{"problem.fault=overwrite"}, "adds to its buffers: " + in_wave + "derivative by " + fourth},
      {{"problem.fault=weight"}, "weighted sums: " + in_objective},
      {{"problem.fault=mean"}, "weighted sums: " + in_objective},
      {{"problem.fault=impure"}, "same batch, same bits: " + in_objective},
      {{"problem.fault=scratch"}, "two threads: " + in_wave},
      {{"problem.fault=nan"}, "finite values: " + in_wave + fourth},
      {{"problem.fault=throw"}, "finite values: the oracle is on fire"},
      {{"problem.fault=factory"}, "creation: the factory is on fire"},
      {{"problem.fault=modulus"}, R"(moduli: constraint "wave": declared 0.8)"},
      {{"problem.fault=norm_bound"}, "bounds: constraint_norm is declared as 1.2"},
      {{"problem.fault=gradient_bound"}, R"("wave": constraint_gradient is declared as 0.9)"},
      {{"projector=round", "projector.fault=halfway"}, "was projected again"},
      {{"projector=round", "projector.fault=sphere"}, "X0 is not convex"},
      {{"projector=round", "projector.fault=not_nearest"}, "but X0 has one within"},
      {{"projector=round", "projector.fault=diameter"}, "diameter: declared 1,"},
      {{"projector=round", "projector.fault=derivative"}, R"("round"  FAIL  derivative: variable)"},
      {{"projector=boastful_round"}, "separable: variable"},
      {{"curvature=bent", "curvature.fault=undeclared"}, R"("wave": its Σ needs "curvature.diag)"},
      {{"curvature=bent", "curvature.fault=nan"}, R"("wave": `scalar` is missing or not finite)"},
      {{"curvature=bent", "curvature.fault=index"}, "matrices[0] is set"},
      {{"curvature=bent", "curvature.fault=product_norm"}, "product_norm is 0.5"},
      {{"curvature=bent", "curvature.fault=asymmetric"}, "not symmetric"},
      {{"solver=descent", "solver.fault=early"}, "zero Σ: it claims to have converged"},
      {{"solver=descent", "solver.fault=multipliers"}, "zero Σ: multipliers[0]"},
      {{"solver=descent", "solver.fault=outside", half_box}, "the answer is outside X0"},
      {{"solver=boastful_descent"}, R"("boastful_descent"  FAIL  subproblems with diagonal Σ)"},
      {{"algorithm.fault=outside", "projector=round"}, "`current` after 4 steps is outside X0"},
      {{"algorithm.fault=unwritten"}, R"(for the multiplier of constraint "wave")"},
      {{"algorithm.fault=throw"}, R"(algorithm "idle"  FAIL  first steps: the step is on fire)"},
      {{"algorithm.fault=forgetful"}, "checkpoints  FAIL  resuming: a restored run strays"},
      {{R"(metrics=["kkt", {"plugin": "pair", "fault": "infinite"}])"},
       R"(metric "pair"  FAIL  finite columns: column "second" is inf)"}};
  const WrongPlugins plugins;
  for (const auto& fault : faults) {
    CAPTURE(fault.first);
    CHECK_THAT(first_failure(plugins.check(fault.first).text()), mentions(fault.second));
  }
}

TEST_CASE("Check raises no alarm at plugins that are right but awkward") {
  const WrongPlugins plugins;
  for (const Overrides& settings :
       std::vector<Overrides>{{"projector=round", "curvature=bent", R"(metrics=["pair"])"},
                              {"solver=descent"},
                              {"problem.unit=1e-12"},
                              {"problem.unit=1e12"},
                              {"problem.offset=1e13"},
                              {"problem.term=kinked"},
                              {"problem.term=single"},
                              {"problem.term=steep"},
                              {"problem.term=root", R"(projector={"plugin": "box", "lower": 0})"},
                              {"start=1e6", "algorithm=pmqsopt"}}) {
    CAPTURE(settings);
    require_all_hold(plugins.check(settings));
  }
}

TEST_CASE("Check notes an honest solver's failures and the paper's assumptions") {
  const WrongPlugins plugins;
  const auto honest = plugins.check({"solver=descent", "solver.fault=honest", "start=1.2"});
  require_all_hold(honest);
  CHECK_THAT(honest.text(), mentions("did not converge on 12 of 12") &&
                                mentions("X0 is not bounded") &&
                                mentions("found a strictly feasible point"));
  const auto cramped = plugins.check({R"(projector={"plugin": "box", "lower": 1, "upper": 1.5})",
                                      "problem.n=4", "algorithm=null"});
  require_all_hold(cramped);
  CHECK_THAT(cramped.text(), mentions("X0 is bounded, with diameter 1") &&
                                 mentions("found no strictly feasible point"));
}

TEST_CASE("Check finds a strictly feasible point from where the constraints are flat") {
  const ScratchFolder folder;
  const auto manifest = folder.write("run.json", R"({"projector": "free", "start": 0,
      "problem": {"plugin": "hock_schittkowski", "number": 18}})");
  const auto findings = host::check::check_plugins(
      host::read_run_manifest(manifest, Overrides{"plugin_path=" PMQS_TEST_PLUGINS}));
  CHECK_THAT(findings.text(), mentions("found a strictly feasible point"));
}

TEST_CASE("Check finds the faults of a Hessian model, and of a solver for cuts") {
  const WrongPlugins folder;
  const Overrides sound{"hessian=rank_one", R"(solver={"plugin": "still", "role": "cuts"})"};
  require_all_hold(folder.check(sound));
  const auto [setting, expected] = GENERATE(table<std::string, std::string>(
      {{"hessian.fault=undamped", "sᵀy < 0: the matrix is not positive definite"},
       {"hessian.fault=factor", "should undo a product with `matrix`"},
       {"hessian.fault=stubborn", "still depends on the earlier moves"},
       {"hessian.fault=forgetful", "a restored object gives another matrix"},
       {"solver.fault=light", "add up to 1; found 0.5"},
       {"solver.fault=boastful", "the duality gap is"}}));
  Overrides settings = sound;
  settings.push_back(setting);
  CHECK_THAT(first_failure(folder.check(settings).text()), mentions(expected));
}

TEST_CASE("Check passes every plugin of the product") {
  const auto require_passes = [](const std::string& problem, const Overrides& settings) {
    CAPTURE(problem, settings);
    require_all_hold(host::check::check_plugins(manifest_of(example_problem(problem), settings)));
  };
  for (const std::string& name : plugins_of("problem")) {
    require_passes(name, {});
  }
  for (const std::string role : {"algorithm", "curvature", "hessian", "solver"}) {
    for (const std::string& name : plugins_of(role)) {
      require_passes("qcnp", {fmt::format("{}={}", role, name)});
    }
  }
  for (const std::string& name : plugins_of("metric")) {
    require_passes("qcnp", {fmt::format(R"(metrics=["{}"])", name)});
  }
  require_passes("cvar_portfolio",
                 {"problem.previous={}", "problem.cost=1e-4", "problem.max_volatility=0.01"});
  std::map<std::string, std::string> options{
      {"ball", "projector.radius=2"},
      {"box", "projector.radius=0.3"},
      {"l1_ball", "projector.radius=2"},
      {"polyhedron", example_projector("polyhedron")},
      {"product",
       R"(projector.blocks=[{"projector": "simplex"}, {"size": 2, "projector": "free"}])"}};
  for (const std::string& name : plugins_of("projector")) {
    require_passes("qcnp", {"projector=" + name, options.emplace(name, "seed=1").first->second});
  }
}

void require_manifests_pass(const std::filesystem::path& folder) {
  int checked = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".json") {
      CAPTURE(entry.path());
      require_all_hold(host::check::check_plugins(host::read_run_manifest(entry.path())));
      ++checked;
    }
  }
  CHECK(checked > 0);
}

TEST_CASE("Check passes the examples") { require_manifests_pass(PMQS_DOCS "/examples"); }

TEST_CASE("Check passes the cases on real data") {
  if (const auto folder = real_data("yardstick/cases"); !folder.empty()) {
    require_manifests_pass(folder);
  }
}

TEST_CASE("The check command tells right, wrong and bad input apart") {
  const WrongPlugins folder;
  const Outcome right = run_pmqs(folder, "check run.json --set '$schema=run.schema.json'");
  CHECK(right.status == 0);
  CHECK_THAT(right.out, mentions("checks hold"));
  const Outcome wrong = run_pmqs(folder, "check run.json --set problem.fault=sign");
  CHECK(wrong.status == 4);
  CHECK_THAT(wrong.out, mentions("FAIL  gradients") && mentions("not checked"));
  CHECK(run_pmqs(folder, "check run.json --set problem.fault=sign").out == wrong.out);
  CHECK(run_pmqs(folder, "check run.json --set problem.falt=sign").status == 2);
}

TEST_CASE("Twin and broken plugin manifests are named in warnings, and stop no other run") {
  const ScratchFolder folder;
  write_wrong_plugin(folder, "twin", "metric");
  const auto second = folder.write("more/twin.plugin.json", folder.read("twin.plugin.json"));
  const auto broken = folder.write("more/broken.plugin.json", R"({"name": "broken", )");
  folder.write("run.json", R"({"plugin_path": [".", "more"], "problem": "qcnp"})");
  const Outcome outcome = run_pmqs(folder, "run run.json --set stop.iterations=1");
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.err, mentions((folder.path() / "twin.plugin.json").string()) &&
                              mentions(second.string()) && mentions(broken.string()));
  CHECK(run_pmqs(folder, "run run.json --set solver=broken").status == 2);
}

TEST_CASE("The generated reference and schema are up to date") {
  const ScratchFolder folder;
  for (const auto& [flag, file] :
       {std::pair{"--markdown", "reference.md"}, {"--schema", "run.schema.json"}}) {
    const Outcome difference =
        shell(folder, fmt::format(R"(PMQS_PLUGIN_PATH= "$PMQS" plugins {} | diff '{}/{}' -)", flag,
                                  PMQS_DOCS, file));
    INFO(fmt::format("docs/{} is stale; run `make docs`\n{}", file, difference.out));
    CHECK(difference.status == 0);
  }
}

TEST_CASE("A user's own plugins get into the reference and the schema") {
  const WrongPlugins folder;
  const std::string command = R"(PMQS_PLUGIN_PATH="$PWD" "$PMQS" plugins )";
  CHECK_THAT(shell(folder, command + "--markdown").out,
             mentions("### sums") && mentions("| `n` | a value | `5` |"));
  CHECK_THAT(shell(folder, command + "--schema").out, mentions("#/definitions/problem.sums"));
}

}  // namespace
}  // namespace pmqs::test
