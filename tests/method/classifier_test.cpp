// The classifier's rates, counted again from the rows and the returned weights.

#include <fmt/format.h>

#include <cmath>
#include <functional>

#include "host/model/trained.hpp"
#include "support/numerics.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

using host::Status;

struct Person {
  double a;
  double b;
  int group;
  bool positive;
};

/// Group 0 has two thirds of the rows, and more positives. Every 200th row is of group 2.
std::vector<Person> people(std::uint64_t seed, int count = 2000) {
  Random random(seed);
  std::vector<Person> all;
  for (int row = 0; row < count; ++row) {
    const int group = row % 200 == 7 ? 2 : static_cast<int>(row % 3 == 0);
    const double a = random.normal() - (group == 1 ? 1 : 0);
    const double b = random.normal();
    all.push_back({a, b, group, a + b + random.normal() > 0});
  }
  return all;
}

/// The features are a, b, whether the group is not 0, and the intercept.
class Training {
 public:
  explicit Training(std::vector<Person> rows, const std::string& yes = "1",
                    const std::string& no = "0", double unit = 1)
      : rows_(std::move(rows)) {
    std::string text = "a,b,other,group,constant,y\n";
    for (const auto& [a, b, group, positive] : rows_) {
      text +=
          fmt::format("{},{},{:d},g{},7,{}\n", a, b * unit, group != 0, group, positive ? yes : no);
    }
    settings_ = {"data.file=" + folder_.write("people.csv", text).string(),
                 "data.positive.in=[\"" + yes + "\"]"};
  }

  static constexpr const char* manifest =
      R"({"data": {"positive": {"column": "y"}, "drop": ["group", "constant"], "scale": []}, "problem": "classifier"})";

  [[nodiscard]] Overrides with(const std::string& constraints, Overrides more = {}) const {
    more.insert(more.begin(), settings_.begin(), settings_.end());
    more.push_back("problem.constraints=[" + constraints + "]");
    return more;
  }

  Status train(const std::string& constraints, const Overrides& more = {}) {
    result = solve(manifest, with(constraints, more));
    return result.status;
  }

  /// The share predicted positive, among the rows that are `chosen`.
  [[nodiscard]] double share(const std::function<bool(const Person&)>& chosen) const {
    const std::vector<double>& x = result.x;
    const std::size_t units = x.size() / 5 > 1 ? x.size() / 5 : 0;
    double predicted = 0;
    for (const Person& row : rows_) {
      const auto margin = [&](std::size_t first) {
        return x[first] * row.a + x[first + 1] * row.b + (row.group != 0 ? x[first + 2] : 0) +
               x[first + 3];
      };
      double score = units == 0 ? margin(0) : x[5 * units];
      for (std::size_t unit = 0; unit < units; ++unit) {
        score += x[4 * units + unit] * std::tanh(margin(4 * unit));
      }
      predicted += chosen(row) && score > 0 ? 1 : 0;
    }
    return predicted / static_cast<double>(std::ranges::count_if(rows_, chosen));
  }

  [[nodiscard]] double false_positives() const {
    return share([](const Person& row) { return !row.positive; });
  }

  /// The lowest and the highest share over the groups, among rows of a label or, for −1, of both.
  [[nodiscard]] std::pair<double, double> spread(int label, int groups) const {
    std::vector<double> shares(groups);
    for (int group = 0; group < groups; ++group) {
      shares[group] = share([=](const Person& row) {
        return std::min(row.group, groups - 1) == group &&
               (label < 0 || row.positive == (label == 1));
      });
    }
    return {std::ranges::min(shares), std::ranges::max(shares)};
  }
  [[nodiscard]] double gap(int label, int groups = 2) const {
    return spread(label, groups).second - spread(label, groups).first;
  }

  host::RunResult result;

 private:
  std::vector<Person> rows_;
  ScratchFolder folder_;
  Overrides settings_;
};

constexpr const char* few_false_positives = R"({"rate": "false_positive", "at_most": 0.05})";

TEST_CASE("Each kind of limit holds for the real rates, and is not far undercut") {
  const std::uint64_t seed = GENERATE(1, 2, 3);
  CAPTURE(seed);
  Training run(people(seed));
  REQUIRE(run.train("") == Status::converged);
  REQUIRE((run.gap(-1) > 0.2 && run.gap(1) > 0.05 && run.false_positives() > 0.1));

  REQUIRE(run.train(R"({"rate": "demographic_parity", "by": "other", "at_most": 0.05})") ==
          Status::converged);
  CHECK_THAT(run.gap(-1), WithinAbs(0.045, 0.005));
  REQUIRE(run.train(R"({"rate": "demographic_parity", "by": "other", "ratio_at_least": 0.8})") ==
          Status::converged);
  CHECK_THAT(run.spread(-1, 2).first / run.spread(-1, 2).second, WithinAbs(0.81, 0.01));
  REQUIRE(run.train(R"({"rate": "equal_opportunity", "by": "other", "at_most": 0.02})") ==
          Status::converged);
  CHECK(run.gap(1) <= 0.02);
  REQUIRE(run.train(R"({"rate": "equalized_odds", "by": "other", "at_most": 0.03})") ==
          Status::converged);
  CHECK(std::max(run.gap(0), run.gap(1)) <= 0.03);
  REQUIRE(run.train(few_false_positives) == Status::converged);
  CHECK_THAT(run.false_positives(), WithinAbs(0.045, 0.005));
  REQUIRE(run.train(R"({"rate": "false_negative", "by": "other", "at_most": 0.1})") ==
          Status::converged);
  CHECK(1 - run.spread(1, 2).first <= 0.1);
  REQUIRE(run.train(R"({"rate": "positive", "at_most": 0.3, "margin": 0.1})") == Status::converged);
  CHECK_THAT(run.spread(-1, 1).first, WithinAbs(0.195, 0.005));
}

TEST_CASE("Limits hold together, over three groups of which one is rare, and for a network") {
  Training run(people(4));
  const std::string both = R"({"rate": "demographic_parity", "by": "group", "at_most": 0.15}, )" +
                           std::string(few_false_positives);
  const int hidden = GENERATE(0, 3);
  CHECK(run.train(both, {fmt::format("problem.hidden={}", hidden)}) != Status::infeasible);
  CHECK(run.gap(-1, 3) <= 0.15);
  CHECK(run.false_positives() <= 0.05);
}

TEST_CASE("The surrogates' gradients are their slopes, alone and in a weighted sum") {
  const std::string label = GENERATE(R"(data.label="grade")", R"(data.label="sex")");
  const std::string hidden = GENERATE("problem.hidden=0", "problem.hidden=2");
  const std::string goal = GENERATE("loss", "false_positive");
  if (goal != "loss" && label.ends_with("grade\"")) {
    return;
  }
  CAPTURE(label, hidden, goal);
  host::Assembly assembly(
      manifest_of(R"({"data": {"weight": "w"}, "problem": {"plugin": "classifier",
          "class_weight": "balanced", "constraints": [{"rate": "precision", "at_least": 0.7},
          {"rate": "error", "by": "town", "at_most": 0.3},
          {"rate": "equalized_odds", "by": "town", "ratio_at_least": 0.8}]}})",
                  {"data.file=" + example_classes(), label, hidden, "problem.minimize=" + goal}),
      {});
  const Shape& shape = assembly.problem().shape;
  Random random(1);
  const Vector x = normal_vector(random, shape.dimension);
  REQUIRE(
      assembly.steering()->steer(x, Vector::Zero(shape.constraint_count()), Verdict::converged));

  Estimator& estimator = assembly.watcher();
  const std::vector<std::int64_t> sizes(shape.strata.size(), PMQS_WHOLE);
  const auto at = [&](const Vector& point) { return estimate_at(estimator, point, {0, sizes}); };
  const Matrix gradients = at(x).gradients;
  const Vector step = 1e-6 * normal_vector(random, shape.dimension);
  const Vector change = (at(x + step).values - at(x - step).values) / 2;
  CHECK((change - gradients.transpose() * step).cwiseAbs().maxCoeff() < 1e-13);
  CHECK(change.cwiseAbs().minCoeff() > 1e-11);

  const Matrix weights = normal_matrix(random, shape.function_count(), 2);
  EvaluationBuffer sums(shape, 2);
  estimator.estimate_weighted(x, {0, sizes}, Weighting(weights), sums.view());
  CHECK((sums.gradients - gradients * weights).norm() < 1e-12);
  CHECK((sums.values - at(x).values).norm() < 1e-12);
}

TEST_CASE(
    "Sixty groups meet a limit in few passes, about as well as a model that cannot see them") {
  const std::string manifest = example_branches(6000);
  const auto limited =
      solve(manifest, {"problem.constraints.0.by=branch", "problem.constraints.0.min_rows=2"});
  const auto blind = solve(manifest, {"problem.constraints=[]", R"(data.drop=["branch"])"});
  const auto accuracy = [](const host::FullResult& result) {
    return 1 - result.model->training.returned.outcomes[0].rate("error").value();
  };
  CHECK(limited.status != Status::infeasible);
  CHECK(accuracy(limited) > accuracy(blind) - 0.005);
  CHECK(limited.gradient_evaluations < 100 * 6000);
}

TEST_CASE("A limit so tight that the rounds never settle does not take a thousand passes") {
  const auto result =
      solve(example_branches(3000),
            {R"(problem.constraints=[{"rate": "equalized_odds", "by": "sex", "at_most": 0.001}])"});
  CHECK(result.status != Status::infeasible);
  CHECK(result.gradient_evaluations < 300 * 3000);
}

TEST_CASE("Limits that no model meets are infeasible") {
  Training run(people(1, 300));
  CHECK(run.train(R"({"rate": "error", "at_most": 0.02})") == Status::infeasible);
  CHECK_THAT(run.result.message, mentions("error is 0."));
}

TEST_CASE("A run that is cut short returns a model that meets the limits, and lies in X0") {
  Training run(people(1, 300));
  const std::string projector =
      GENERATE("free", R"({"plugin": "box", "radius": 0.5})", R"({"plugin": "ball", "radius": 1})");
  CHECK(run.train(few_false_positives, {"stop.passes=5", "projector=" + projector}) ==
        Status::budget);
  CHECK_THAT(run.result.message, mentions("limit of 5 passes") && mentions("search"));
  CHECK(run.false_positives() <= 0.05);
  CHECK_THAT(run.result.constraints[0].value, WithinAbs(run.false_positives() - 0.05, 1e-12));
  CHECK(x_of(run.result).lpNorm<Eigen::Infinity>() <= (projector == "free" ? 10 : 1));
}

TEST_CASE("A group of two rows leaves the limit met, by a model no worse than a constant one") {
  const std::vector<Person> rows = people(2, 400);
  Training run(rows);
  const int hidden = GENERATE(0, 2);
  CHECK(run.train(R"({"rate": "demographic_parity", "by": "group", "at_most": 0.02})",
                  {fmt::format("problem.hidden={}", hidden), "stop.passes=400"}) !=
        Status::infeasible);
  CHECK(run.gap(-1, 3) <= 0.02);
  const auto positives = static_cast<double>(std::ranges::count(rows, true, &Person::positive));
  const double errors =
      run.false_positives() * (400 - positives) + (1 - run.spread(1, 1).first) * positives;
  CHECK(std::round(errors) <= std::min(positives, 400 - positives));
}

TEST_CASE("The capped class stays the same when rows are reordered and labels recoded") {
  std::vector<Person> rows = people(5);
  Training plain(rows);
  plain.train(few_false_positives);
  const auto [yes, no] =
      GENERATE(table<const char*, const char*>({{"+1", "-1"}, {"1", "2"}, {"yes", "no"}}));
  std::ranges::reverse(rows);
  Training recoded(rows, yes, no);
  recoded.train(few_false_positives);
  CHECK(recoded.false_positives() <= 0.05);
  CHECK((x_of(recoded.result) - x_of(plain.result)).norm() < 0.05);
}

TEST_CASE("A column times a million, and a constant one, barely move the classifier") {
  const auto objective = [](double unit, const char* dropped) {
    Training run(people(6), "1", "0", unit);
    CHECK(run.train(few_false_positives,
                    {"data.scale=null", std::string("data.drop=") + dropped}) == Status::converged);
    return run.result.objective;
  };
  CHECK_THAT(objective(1e6, R"(["group"])"),
             WithinRel(objective(1, R"(["group", "constant"])"), 1e-2));
}

TEST_CASE("A limit on a group without the rows for it, or one that is ill-formed, is refused") {
  std::vector<Person> rows = people(1);
  for (Person& row : rows) {
    row.positive = row.positive || row.group == 2;
  }
  const Training run(rows);
  const auto [constraint, message] = GENERATE(table<const char*, const char*>(
      {{R"({"rate": "equalized_odds", "by": "group", "at_most": 0.1})",
        "group=g2, which has no negative rows"},
       {R"({"rate": "demographic_parity", "by": "constant", "at_most": 0.1})",
        "nothing to compare"},
       {R"({"rate": "demographic_parity", "by": "a", "at_most": 0.1})", "2000 values"},
       {R"({"rate": "demographic_parity", "by": "grup", "at_most": 0.1})", "\"group\""},
       {R"({"rate": "demographic_parity", "at_most": 0.1})", "needs \"by\""},
       {R"({"rate": "error", "ratio_at_least": 0.8})", "only a comparison of groups has a ratio"},
       {R"({"rate": "error", "at_most": 5})", "at_most"}}));
  CHECK_THAT(refusal(Training::manifest, run.with(constraint)), mentions(message));
}

TEST_CASE(
    "The surrogates have the right gradients, and batches of 8 are unbiased for a rare group") {
  const Training run(people(1));
  const auto [hidden, goal] =
      GENERATE(table<int, std::string>({{0, "loss"}, {2, "loss"}, {0, "false_positive"}}));
  const host::Assembly assembly(manifest_of(
      Training::manifest,
      run.with(
          R"({"rate": "demographic_parity", "by": "group", "ratio_at_least": 0.8}, {"rate": "error", "at_most": 0.3})",
          {fmt::format("problem.hidden={}", hidden), "problem.minimize=" + goal})));
  Estimator& estimator = assembly.estimator();
  const Shape& shape = estimator.shape();
  Random random(2);
  const Vector x = normal_vector(random, shape.dimension);
  REQUIRE(
      assembly.steering()->steer(x, Vector::Zero(shape.constraint_count()), Verdict::converged));

  const std::vector<std::int64_t> whole = fullest_sizes(shape, 0);
  const EvaluationBuffer exact = estimate_at(estimator, x, {0, whole});
  REQUIRE(exact.gradients.colwise().norm().minCoeff() > 1e-3);
  for (Index j = 0; j < x.size(); ++j) {
    const Vector nudge = 1e-5 * Vector::Unit(x.size(), j);
    const Vector change = estimate_at(estimator, x + nudge, {0, whole}).values -
                          estimate_at(estimator, x - nudge, {0, whole}).values;
    CHECK((change / 2e-5 - exact.gradients.row(j).transpose()).norm() < 1e-8);
  }

  constexpr int draws = 4000;
  const std::vector<std::int64_t> small{8, 8};
  Matrix errors(shape.function_count(), draws);
  for (int draw = 0; draw < draws; ++draw) {
    errors.col(draw) =
        estimate_at(estimator, x, {static_cast<std::uint64_t>(draw), small}).values - exact.values;
  }
  CHECK((errors.rowwise().sum().array().abs() <= 4 * errors.rowwise().norm().array()).all());
}

}  // namespace
}  // namespace pmqs::test
