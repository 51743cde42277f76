#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/manifest/run_manifest.hpp"
#include "host/manifest/schema.hpp"
#include "host/plugins/matching.hpp"
#include "host/run/warm_start.hpp"

namespace pmqs::host {

/// A plugin with checked options.
struct Choice {
  const PluginInfo* plugin;
  std::string options;  ///< JSON
  Place place;
};

/// The manifest's `stop`, `trace`, `checkpoint` and `seed`. 0 is not set.
struct Limits {
  std::int64_t iterations = 0;
  double passes = 0;
  std::int64_t samples = 0;
  double seconds = 0;
  bool is_endless =
      false;  ///< `iterations`, `passes` or `samples` is infinite, and so not set here
  double tolerance = 0;
  double problem_tolerance = 0;  ///< replaces the default of an algorithm that tests
  std::int64_t trace_rows = 0;
  std::int64_t trace_every = 0;
  double checkpoint_seconds = 0;
  std::uint64_t seed = 0;
};

/// The options `holdout` and `confidence` of a problem that provides "problem.model". A share is
/// not here but in `data()`.
struct Holdout {
  std::string file;
  std::string labels_file;
  double confidence = 0.95;
};

struct L1Option {
  std::vector<double> weights;
  std::vector<double> centers;
  Place place;
};

/// A run manifest on its way to being complete. Every fault in it is an InputError.
class Configuration {
 public:
  /// Checks all that can be checked before any data is read or any library opened.
  explicit Configuration(const RunManifest& manifest);
  ~Configuration();

  /// One that only the problem's object shows, and not its manifest. Before `complete_roles`.
  void add_problem_capability(std::string capability);

  /// `problem_projector` is the default that the problem gave, or empty. Before `complete_roles`.
  void take_default_projector(const std::string& problem_projector);

  /// The manifest's `l1`, or else that in the JSON of a model's `description`, which may be empty.
  [[nodiscard]] std::optional<L1Option> l1(const std::string& description,
                                           std::size_t variables) const;
  /// For an l1 term. Returns X0 as the manifest has it, which may still be left to a default.
  Choice settle_projector();
  /// The other roles get this projector in its place, and a problem without Hessians.
  Choice split_projector(std::string_view json);

  /// Fills the open roles.
  void complete_roles();

  /// The manifest's solver gets the subproblems that it can take, and a default gets the others.
  /// The lineup has the first of these two.
  [[nodiscard]] const Choice& smooth_solver() const { return smooth_solver_; }
  [[nodiscard]] const std::optional<Choice>& cut_solver() const { return cut_solver_; }
  /// Of the roles that an algorithm need not call, those that the manifest gives. The defaults in a
  /// filled-in manifest do not count.
  [[nodiscard]] std::vector<Choice> chosen_by_user() const;

  /// Only the problem before complete_roles, and never the solver.
  [[nodiscard]] Choice choice(const std::string& role) const;
  [[nodiscard]] std::vector<Choice> metrics() const;
  /// A projector that a plugin asks for.
  [[nodiscard]] Choice inner_projector(std::string_view json) const;
  /// After complete_roles: the problem's own projector, if it is a part of the problem.
  [[nodiscard]] const std::optional<Choice>& domain() const { return domain_; }

  [[nodiscard]] const Registry& registry() const { return registry_; }
  [[nodiscard]] const Lineup& lineup() const { return lineup_; }
  [[nodiscard]] Limits limits() const;
  [[nodiscard]] const Place& place() const { return place_; }

  /// The `data` object with its defaults, or null. A held-out share and the seed are added as
  /// "split", so equal objects mean equal training rows.
  [[nodiscard]] const Json* data() const { return data_.get(); }
  [[nodiscard]] const Holdout& holdout() const { return holdout_; }

  /// Without `start`, x is `problem_start` or else zeros. A result's file is replaced by its
  /// values.
  Start start(const std::vector<std::string>& variables,
              const std::vector<std::string>& constraints,
              const std::vector<double>& problem_start);

  /// Records the algorithm's own defaults for `stop`.
  void record_plan(std::int64_t iterations, bool has_tolerance);

  /// With the defaults filled so far and absolute paths, so that it runs again from anywhere.
  [[nodiscard]] std::string json() const;

 private:
  void resolve_role(const std::string& role);
  void resolve_data(Json defaults);
  void resolve_holdout();
  [[nodiscard]] Choice default_choice(const PluginInfo& plugin) const;

  Place place_;
  std::unique_ptr<Json> manifest_;
  Registry registry_;
  PluginInfo created_problem_;  ///< with the added capabilities
  Lineup lineup_;
  std::unique_ptr<Json> data_;
  Holdout holdout_;
  std::optional<Choice> domain_;
  Choice smooth_solver_{};
  std::optional<Choice> cut_solver_;
  std::vector<std::string> given_roles_;
  bool names_every_role_ = false;
  bool is_split_ = false;
};

}  // namespace pmqs::host
