#include "host/model_report/trained_json.hpp"

#include <nlohmann/json.hpp>

#include "host/model/audit.hpp"
#include "host/model/trained.hpp"

namespace pmqs::host::report {
namespace {

using OrderedJson = nlohmann::ordered_json;

OrderedJson performance_json(const model::Performance& performance) {
  OrderedJson json;
  json["rows"] = static_cast<std::int64_t>(performance.rows());
  json["accuracy"] = performance.accuracy();
  if (!std::isnan(performance.loss)) {
    json["loss"] = performance.loss;
  }
  if (!std::isnan(performance.auc)) {
    json["auc"] = performance.auc;
  }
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

/// With its value on these rows under the given key.
OrderedJson limit_json(const model::Limit& limit, const char* key, const model::Performance& rows) {
  const double value = limit.value(rows.outcomes);
  OrderedJson json;
  json["name"] = limit.name;
  json[rates::level_key(limit.form)] = limit.level;
  json[key] = value;
  json["met"] = limit.allows(value);
  return json;
}

void add_certificate(const model::Certificate& certificate, OrderedJson& json) {
  json["bound"] = certificate.bound;
  json["verdict"] = certificate.verdict_name();
  json["rows"] = static_cast<std::int64_t>(certificate.rows);
  if (certificate.rows_needed > 0) {
    json["rows_needed"] = static_cast<std::int64_t>(certificate.rows_needed);
  }
}

OrderedJson limit_json(const model::Trained& trained, std::size_t index) {
  const model::Limit& limit = trained.limits[index];
  OrderedJson json = limit_json(limit, "training", trained.training.returned);
  json["expected"] = trained.expected(limit);
  if (trained.held_out) {
    json["held_out"] = limit.value(trained.held_out->returned.outcomes);
    add_certificate(trained.certificates[index], json);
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
  json["seen_groups"] = trained.seen_groups;
  json["training"] = trial_json(trained.training);
  if (trained.held_out) {
    json["confidence"] = trained.confidence;
    json["held_out"] = trial_json(*trained.held_out);
  }
  return json;
}

std::string audit_json(const model::Audit& audit) {
  OrderedJson json;
  json["format"] = 1;
  json["confidence"] = audit.confidence;
  json["limits"] = OrderedJson::array();
  for (std::size_t k = 0; k < audit.limits.size(); ++k) {
    add_certificate(audit.certificates[k], json["limits"].emplace_back(limit_json(
                                               audit.limits[k], "value", audit.performance)));
  }
  json.update(performance_json(audit.performance));
  return json.dump(1, ' ', false, OrderedJson::error_handler_t::replace) + "\n";
}

}  // namespace pmqs::host::report
