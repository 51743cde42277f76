#include "host/report/result_files.hpp"

#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "host/kernels/target.hpp"
#include "host/model/model_file.hpp"
#include "host/model/trained.hpp"
#include "host/model_report/trained_json.hpp"
#include "host/report/run_report.hpp"
#include "host/report/trace_file.hpp"
#include "host/text/files.hpp"

namespace pmqs::host {
namespace {

using OrderedJson = nlohmann::ordered_json;

template <class Member>
OrderedJson of_constraints(const RunResult& result, Member member) {
  OrderedJson list = OrderedJson::array();
  for (const ConstraintResult& constraint : result.constraints) {
    list.push_back(constraint.*member);
  }
  return list;
}

OrderedJson counters_of(const RunResult& result) {
  OrderedJson counters = OrderedJson::object();
  for (const auto& [name, value] : result.counters) {
    const bool whole = value == std::floor(value) && std::abs(value) < 0x1p53;
    counters[name] = whole ? OrderedJson(static_cast<std::int64_t>(value)) : OrderedJson(value);
  }
  if (result.finished_by_search) {
    counters["finished_by_search"] = 1;
  }
  return counters;
}

}  // namespace

std::string result_json(const FullResult& result) {
  OrderedJson json{{"format", 1},
                   {"status", name_of(result.status)},
                   {"message", result.message},
                   {"objective", result.objective},
                   {"constraint_names", of_constraints(result, &ConstraintResult::name)},
                   {"constraints", of_constraints(result, &ConstraintResult::value)},
                   {"multipliers", of_constraints(result, &ConstraintResult::multiplier)}};
  if (!result.exact) {
    json["objective_standard_error"] = result.objective_standard_error;
    json["constraint_standard_errors"] = of_constraints(result, &ConstraintResult::standard_error);
    json["confidence"] = stream_confidence;
    json["objective_interval"] =
        confidence_interval(result.objective, result.objective_standard_error);
    OrderedJson& intervals = json["constraint_intervals"] = OrderedJson::array();
    for (const ConstraintResult& each : result.constraints) {
      intervals.push_back(confidence_interval(each.value, each.standard_error));
    }
  }
  if (result.gap_test) {
    json["gap_estimate"] = result.gap_test->estimate;
    json["gap_tolerance"] = result.gap_test->tolerance;
  } else if (result.tolerance > 0) {
    json["tolerance"] = result.widest_tolerance();
    json["constraint_tolerances"] = of_constraints(result, &ConstraintResult::tolerance);
  }
  for (const auto& [title, figures] : result.figures) {
    for (const auto& [name, value] : figures) {
      json["figures"][title][name] = value;
    }
  }
  json["stationarity"] = result.stationarity;
  json["violation"] = result.violation;
  json["complementarity"] = result.complementarity;
  json["iterations"] = result.iterations;
  json["gradient_evaluations"] = result.gradient_evaluations;
  json["pass_size"] = result.pass_size;
  json["counters"] = counters_of(result);
  json["phases"] = OrderedJson::array();
  for (const auto& [kind, steps, reason, plugins] : result.phases) {
    json["phases"].push_back(
        {{"kind", kind}, {"steps", steps}, {"reason", reason}, {"plugins", plugins}});
  }
  json["seconds"] = {{"load", result.load_seconds},
                     {"solve", result.solve_seconds},
                     {"metrics", result.metrics_seconds}};
  if (result.model) {
    json["model"] = report::trained_json(*result.model);
  }
  json["version"] = PMQS_VERSION;
  json["vector_target"] = vector_target();
  if (!result.data_fingerprint.empty()) {
    json["data_fingerprint"] = result.data_fingerprint;
  }
  json["manifest"] = OrderedJson::parse(result.manifest);
  if (!result.row_multipliers.empty()) {
    json["row_multipliers"] = result.row_multipliers;
  }
  json["names"] = result.names;
  json["x"] = result.x;
  return json.dump(2, ' ', false, OrderedJson::error_handler_t::replace) + "\n";
}

ResultData result_data(const FullResult& result) {
  return {trace_csv(result.trace), result.model ? model::model_json(result.model->predictor) : "",
          result_json(result)};
}

void write_result_data(const ResultData& data, const std::filesystem::path& folder) {
  write_file(folder / "trace.csv", data.trace);
  if (!data.model.empty()) {
    write_file(folder / "model.json", data.model);
  } else {
    remove_file(folder / "model.json");  // it would pass for this run's
  }
  write_file(folder / "result.json", data.result);
}

std::optional<RunResult> read_result_data(const std::filesystem::path& folder) {
  std::optional<Trace> trace = read_trace_csv(folder / "trace.csv");
  if (!trace) {
    return std::nullopt;
  }
  const auto number = [](const OrderedJson& value) {
    return value.is_null() ? unmeasured : value.get<double>();
  };
  try {
    const OrderedJson json = OrderedJson::parse(std::ifstream(folder / "result.json"));
    RunResult result;
    for (const Status status :
         {Status::converged, Status::budget, Status::infeasible, Status::diverged}) {
      result.status =
          json.at("status").get<std::string>() == name_of(status) ? status : result.status;
    }
    result.message = json.at("message");
    result.objective = number(json.at("objective"));
    result.violation = number(json.at("violation"));
    result.stationarity = number(json.at("stationarity"));
    result.complementarity = number(json.at("complementarity"));
    for (const OrderedJson& multiplier : json.at("multipliers")) {
      result.constraints.emplace_back().multiplier = number(multiplier);
    }
    result.iterations = json.at("iterations");
    result.gradient_evaluations = json.at("gradient_evaluations");
    result.solve_seconds = json.at("seconds").at("solve");
    result.trace = std::move(*trace);
    return result;
  } catch (const OrderedJson::exception&) {
    return std::nullopt;
  }
}

void write_result_files(const FullResult& result, const std::filesystem::path& folder) {
  write_result_data(result_data(result), folder);
  report::write_run_report(result, OrderedJson::parse(result.manifest).dump(2), folder);
}

}  // namespace pmqs::host
