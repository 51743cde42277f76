#include "host/output/result_files.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "host/kernels/target.hpp"
#include "host/output/csv.hpp"
#include "host/output/files.hpp"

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

void write_result_files(const RunResult& result, const std::filesystem::path& folder) {
  write_file(folder / "trace.csv", trace_csv(result.trace));
  write_file(folder / "result.json", result_json(result));
}

}  // namespace pmqs::host
