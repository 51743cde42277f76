#include "host/model_report/trained_json.hpp"

#include <nlohmann/json.hpp>

#include "host/model/trained.hpp"

namespace pmqs::host::report {
namespace {

using OrderedJson = nlohmann::ordered_json;

OrderedJson performance_json(const model::Performance& performance) {
  OrderedJson json;
  json["rows"] = static_cast<std::int64_t>(performance.rows());
  json["accuracy"] = performance.accuracy();
  json["loss"] = performance.loss;
  for (const model::Outcomes& outcomes : performance.outcomes) {
    OrderedJson& group = json["groups"].emplace_back();
    group["group"] = outcomes.group;
    if (!outcomes.shown_class.empty()) {
      group["class"] = outcomes.shown_class;
    }
    group["rows"] = static_cast<std::int64_t>(outcomes.rows());
    for (const rates::Definition& rate : rates::definitions) {
      if (outcomes.has(rate)) {
        group[std::string(rate.name)] = rate.of(outcomes.cells).value();
      }
    }
  }
  return json;
}

OrderedJson trial_json(const model::Trial& trial) {
  OrderedJson json = performance_json(trial.returned);
  if (trial.unconstrained) {
    json["unconstrained"] = performance_json(*trial.unconstrained);
  }
  return json;
}

OrderedJson limit_json(const model::Trained& trained, std::size_t index) {
  const model::Limit& limit = trained.limits[index];
  const double value = limit.value(trained.training.returned.outcomes);
  OrderedJson json;
  json["name"] = limit.name;
  json[rates::level_key(limit.form)] = limit.level;
  json["training"] = value;
  json["met"] = limit.allows(value);
  if (trained.held_out) {
    const model::Certificate& certificate = trained.certificates[index];
    json["held_out"] = limit.value(trained.held_out->returned.outcomes);
    json["bound"] = certificate.bound;
    json["verdict"] = certificate.verdict_name();
    json["rows"] = static_cast<std::int64_t>(certificate.rows);
    if (certificate.rows_needed > 0) {
      json["rows_needed"] = static_cast<std::int64_t>(certificate.rows_needed);
    }
    if (const std::string advice = trained.advice(index); !advice.empty()) {
      json["advice"] = advice;
    }
  }
  return json;
}

}  // namespace

OrderedJson trained_json(const model::Trained& trained) {
  OrderedJson json;
  json["threshold"] = trained.predictor.threshold;
  json["warnings"] = trained.warnings;
  json["limits"] = OrderedJson::array();
  for (std::size_t k = 0; k < trained.limits.size(); ++k) {
    json["limits"].push_back(limit_json(trained, k));
  }
  json["training"] = trial_json(trained.training);
  if (trained.held_out) {
    json["confidence"] = trained.confidence;
    json["held_out"] = trial_json(*trained.held_out);
  }
  return json;
}

}  // namespace pmqs::host::report
