#include "host/model/remarks.hpp"

#include <fmt/format.h>

#include <set>

#include "host/data/table/spelling.hpp"

namespace pmqs::host::model {
namespace {

/// On the limit that is expected to be broken by most, if that is a quarter of its room or more.
/// Held-out rows have their verdicts instead.
std::string forecast_warning(const Trained& trained) {
  constexpr double least_room = 0.004;
  const auto overshoot = [&](const Limit& limit) {
    const bool from_below = rates::is_from_below(limit.form);
    const double excess = (from_below ? -1 : 1) * (trained.expected(limit) - limit.level);
    return std::fmax(excess / std::max(from_below ? 1 - limit.level : limit.level, least_room), 0);
  };
  const auto worst = std::ranges::max_element(trained.limits, {}, overshoot);
  if (trained.held_out || worst == trained.limits.end() || overshoot(*worst) < 0.25 ||
      !trained.meets_limits()) {
    return "";
  }
  const bool has_margin =
      trained.predictor.description.requirements[worst->requirement].has_auto_margin;
  return fmt::format(
      "On new rows, expect the {} to be about {:.3g}, against its limit of {}. {}", worst->name,
      trained.expected(*worst), worst->level,
      has_margin
          ? R"(No margin makes up for so few rows; add rows, use fewer features, or exempt small groups with "min_rows".)"
          : R"(To meet it there, give the limit "margin": "auto".)");
}

}  // namespace

std::vector<std::string> seen_groups_of(const Predictor& predictor) {
  std::set<std::string> defining;
  for (const Requirement& each : predictor.description.requirements) {
    for (const Factor& factor : each.factors()) {
      defining.insert(lower_case(factor.column));
    }
  }
  std::vector<std::string> features = predictor.description.features_of_groups;
  std::vector<std::string> seen;
  for (const Input& input : predictor.preprocessing.inputs) {
    const std::size_t own = std::erase_if(features, [&](const std::string& name) {
      return name == input.name || name.starts_with(input.name + "=");
    });
    if (input.is_feature && (own > 0 || defining.contains(lower_case(input.name)))) {
      seen.push_back(input.name);
    }
  }
  seen.insert(seen.end(), features.begin(), features.end());
  return seen;
}

std::vector<std::string> warnings_of(const Trained& trained) {
  std::vector<std::string> warnings;
  const std::vector<Outcomes>& outcomes = trained.training.returned.outcomes;
  const char* cause = trained.is_cut_short     ? " Training was cut short."
                      : trained.limits.empty() ? ""
                                               : " A limit may be too tight.";
  const auto warn_if_all = [&](double rows, const std::string& name) {
    if (rows == outcomes[0].rows()) {
      warnings.push_back(fmt::format(
          "The model predicts one class only: every training row is {}.{}", name, cause));
    }
  };
  const std::vector<std::string>& classes = trained.predictor.preprocessing.label.class_names();
  for (std::size_t k = 0; k < classes.size(); ++k) {
    // After the first come the outcomes of all rows for each of more than two classes.
    const Outcomes& all = outcomes[classes.size() == 2 ? 0 : 1 + k];
    const double positives = rates::definition_of("positive").of(all.counts).count;
    warn_if_all(all.positive_class == k ? positives : all.rows() - positives, classes[k]);
  }
  const auto is_broken = [&](const Limit& limit) { return !trained.meets(limit); };
  if (const auto broken = std::ranges::find_if(trained.limits, is_broken);
      broken != trained.limits.end() && trained.predictor.status != "infeasible") {
    warnings.push_back(
        fmt::format("The predictions break a limit on the training rows: {} is {:.5g}, against {}.",
                    broken->name, broken->value(outcomes), broken->level));
  }
  if (std::string forecast = forecast_warning(trained); !forecast.empty()) {
    warnings.push_back(std::move(forecast));
  }
  const auto is_withheld = [](const Certificate& each) { return !each.withheld.empty(); };
  if (const auto withheld = std::ranges::find_if(trained.certificates, is_withheld);
      withheld != trained.certificates.end()) {
    warnings.push_back(withheld->withheld);
  }
  return warnings;
}

}  // namespace pmqs::host::model
