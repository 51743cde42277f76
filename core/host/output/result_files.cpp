#include "host/output/result_files.hpp"

#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "host/kernels/target.hpp"
#include "host/output/csv.hpp"
#include "host/output/files.hpp"
#include "host/output/trace_reader.hpp"
#include "host/report/run_report.hpp"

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
  return counters;
}

}  // namespace

std::string result_json(const RunResult& result) {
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
  }
  json["stationarity"] = result.stationarity;
  json["violation"] = result.violation;
  json["complementarity"] = result.complementarity;
  json["iterations"] = result.iterations;
  json["gradient_evaluations"] = result.gradient_evaluations;
  json["pass_size"] = result.pass_size;
  json["counters"] = counters_of(result);
  json["seconds"] = {{"load", result.load_seconds},
                     {"solve", result.solve_seconds},
                     {"metrics", result.metrics_seconds}};
  json["version"] = PMQS_VERSION;
  json["vector_target"] = vector_target();
  json["manifest"] = OrderedJson::parse(result.manifest);
  json["names"] = result.names;
  json["x"] = result.x;
  return json.dump(2, ' ', false, OrderedJson::error_handler_t::replace) + "\n";
}

void write_result_data(const RunResult& result, const std::filesystem::path& folder) {
  write_file(folder / "trace.csv", trace_csv(result.trace));
  write_file(folder / "result.json", result_json(result));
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
    result.iterations = json.at("iterations");
    result.gradient_evaluations = json.at("gradient_evaluations");
    result.solve_seconds = json.at("seconds").at("solve");
    result.trace = std::move(*trace);
    return result;
  } catch (const OrderedJson::exception&) {
    return std::nullopt;
  }
}

void write_result_files(const RunResult& result, const std::filesystem::path& folder) {
  write_result_data(result, folder);
  report::write_run_report(result, OrderedJson::parse(result.manifest).dump(2), folder);
}

}  // namespace pmqs::host
