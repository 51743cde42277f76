#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/entry/solve.hpp"

namespace pmqs::test {

using Overrides = std::vector<std::string>;

/// A manifest with KEY=VALUE settings applied, which finds the tests' own plugins.
host::RunManifest manifest_of(const std::string& json, const Overrides& settings = {});

host::FullResult solve(const std::string& json, const Overrides& settings = {}, int threads = 1);

/// The message of the InputError that the run is refused with. Throws if it is not refused.
std::string refusal(const std::string& json, const Overrides& settings = {});

/// The names of the product's plugins of a role. "solver" gives those for smooth models, and "cuts"
/// those for cuts. A solver that needs a polyhedron is left out. Throws if there are none.
std::vector<std::string> plugins_of(const std::string& role);

/// A small manifest for one of the product's problems.
std::string example_problem(const std::string& name);

/// The path of a table with the numbers a and b, the groups town and sex, the weights w, and three
/// classes in the column grade.
std::string example_classes();

/// A classifier on rows with the numbers a and b, one of 60 branches, and the group sex. Its column
/// grade has three classes, and the class "a" is the positive one. Row 5 has a branch of its own.
std::string example_branches(int rows);

/// The settings that make it one of all three classes, with a limit on one of them.
inline const Overrides three_grades{
    "data.positive=null", "data.label=grade",
    R"(problem.constraints=[{"rate": "false_negative", "class": "b", "at_most": 0.2}])"};

/// min Σx_j − ½‖x‖² subject to ‖x‖² ≤ 1, which is −½ − √60. It is not convex, and has the weighted
/// gradients, variables and samples for stochastic steps.
inline constexpr const char* concave_on_ball = R"({"problem": {"plugin": "quadratic", "n": 60,
    "noise": 0.1, "samples": 1000, "weighted": true, "objective": {"square": -1, "linear": 1},
    "constraints": [{"square": 2, "constant": -1}]}, "projector": {"plugin": "box", "radius": 1}})";

/// A column of the trace.
std::vector<double> column(const host::RunResult& result, const std::string& name);
double counter(const host::RunResult& result, const std::string& name);

/// A file of the optional folder of real data beside the checkout. If it is absent, says that the
/// test is skipped and returns an empty path.
std::filesystem::path real_data(const std::string& name);

}  // namespace pmqs::test
