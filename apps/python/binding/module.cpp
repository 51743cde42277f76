// The private extension pmqs._native.host. host.pyi states its interface.
#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <numeric>

#include "function_oracle.hpp"
#include "generators.hpp"
#include "host/check/check.hpp"
#include "host/data/copies.hpp"
#include "host/data/data_set.hpp"
#include "host/data/path_text.hpp"
#include "host/entry/audit.hpp"
#include "host/entry/curve.hpp"
#include "host/entry/predict.hpp"
#include "host/entry/solve.hpp"
#include "host/model/model_file.hpp"
#include "host/model/trained.hpp"
#include "host/page/svg.hpp"
#include "host/plugins/library.hpp"
#include "host/ranks/cores.hpp"
#include "host/report/result_files.hpp"
#include "host/report/run_report.hpp"
#include "host/report/summary.hpp"
#include "host/text/printable.hpp"
#include "host/text/unicode.hpp"
#include "lent_arrays.hpp"
#include "pmqs/bridge/oracle.hpp"

namespace pmqs::python {
namespace {

/// Lies in this library, one folder below the prefix that the package is.
const char extension_symbol = 0;

nb::object read_manifest(const nb::bytes& file, nb::list warnings) {
  const std::string path = path_of(file);
  std::string json;
  Callbacks callbacks;
  without_gil(warnings, callbacks, [&] { json = host::read_run_manifest(path).json; });
  return text_of(json);
}

nb::tuple parts_of(const host::FullResult& result) {
  nb::dict trace;
  for (std::size_t k = 0; k < result.trace.columns.size(); ++k) {
    std::vector<double> column;
    column.reserve(result.trace.rows.size());
    for (const std::vector<double>& row : result.trace.rows) {
      column.push_back(row[k]);
    }
    trace[text_of(result.trace.columns[k])] = buffer_of<double>(column);
  }
  const std::string model = result.model ? host::model::model_json(result.model->predictor) : "";
  return nb::make_tuple(text_of(host::result_json(result)), trace,
                        text_of(host::summary_text(result)), text_of(model));
}

host::RunOptions options_of(const LentArrays* data, int threads, const nb::callable& goes_on,
                            Callbacks& callbacks) {
  host::RunOptions options;
  options.threads = threads;
  options.on_progress = [&](const host::Progress& progress) {
    bool is_wanted = false;
    callbacks.attempt(
        [&] { is_wanted = nb::cast<bool>(goes_on(progress.iterations, progress.share)); });
    return is_wanted;
  };
  if (data != nullptr) {
    options.load_data = [data](const host::Json& keys) {
      host::DataOptions parsed = host::parse_data_options(keys);
      if (parsed.split) {
        parsed.split->given = data->split();
      }
      return std::make_shared<const host::DataSet>(parsed, data->arrays());
    };
  }
  return options;
}

/// Makes it the manifest's problem, for as long as the oracle lives.
std::unique_ptr<FunctionOracle> embed(const FunctionProblem& problem, Callbacks& callbacks,
                                      host::RunManifest& manifest) {
  std::unique_ptr<FunctionOracle> oracle =
      problem.weighted.is_none() ? std::make_unique<FunctionOracle>(problem, callbacks)
                                 : std::make_unique<WeightedFunctionOracle>(problem, callbacks);
  manifest.problem = bridge::expose(*oracle);
  manifest.block_size = FunctionOracle::block_size;
  return oracle;
}

nb::tuple check(const std::string& json, const FunctionProblem& problem, nb::list warnings) {
  Callbacks callbacks;
  host::RunManifest manifest = host::parse_run_manifest(json, "the manifest");
  const auto oracle = embed(problem, callbacks, manifest);
  host::check::Findings findings;
  without_gil(warnings, callbacks, [&] { findings = host::check::check_problem_of(manifest); });
  return nb::make_tuple(text_of(findings.text()), findings.all_hold());
}

nb::tuple solve(const std::string& json, const nb::bytes& origin, const LentArrays* data,
                const FunctionProblem* problem, int threads, const nb::bytes& out, bool resume,
                bool force, const nb::callable& goes_on, const nb::callable& on_row,
                nb::list warnings) {
  Callbacks callbacks;
  host::RunManifest manifest = host::parse_run_manifest(json, path_of(origin));
  const auto oracle = problem != nullptr ? embed(*problem, callbacks, manifest) : nullptr;
  host::RunOptions options = options_of(data, threads, goes_on, callbacks);
  options.on_row = [&](const std::vector<std::string>& columns, const std::vector<double>& row) {
    bool is_wanted = false;
    callbacks.attempt([&] {
      nb::dict cells;
      for (std::size_t k = 0; k < row.size(); ++k) {
        cells[text_of(columns[k])] = row[k];
      }
      is_wanted = nb::cast<bool>(on_row(cells));
    });
    return is_wanted;
  };
  const host::Output output{path_of(out), host::existing_from(resume, force)};
  host::Solved result;
  without_gil(warnings, callbacks, [&] { result = host::solve(manifest, options, output); });
  return parts_of(result);
}

nb::object solve_curve(const std::string& json, const LentArrays& data, std::size_t limit,
                       const std::vector<double>& levels, double accuracy_loss, int threads,
                       const nb::callable& goes_on, nb::list warnings) {
  Callbacks callbacks;
  const host::RunManifest manifest = host::parse_run_manifest(json, "the estimator");
  std::optional<host::report::LimitCurve> curve;
  without_gil(warnings, callbacks, [&] {
    curve = host::solve_curve(manifest, {limit, levels, accuracy_loss},
                              options_of(&data, threads, goes_on, callbacks), {});
  });
  if (!curve) {
    return nb::none();
  }
  return nb::make_tuple(text_of(csv_of(sheet_of(*curve))), text_of(svg_of(plots_of(*curve)[0])),
                        tightest_level(*curve).value_or(NAN));
}

nb::tuple audit(const std::string& json, const LentArrays& data, const std::string& column,
                const nb::bytes& out, nb::list warnings) {
  Callbacks callbacks;
  const host::RunManifest manifest = host::parse_run_manifest(json, "the audit");
  const std::string folder = path_of(out);
  host::Audited audited;
  without_gil(warnings, callbacks,
              [&] { audited = host::audit(manifest, column, &data.arrays(), folder); });
  return nb::make_tuple(text_of(audited.json), text_of(audited.summary));
}

nb::bytearray held_out_positions(double share, std::uint64_t seed, std::size_t rows) {
  return buffer_of<std::uint64_t>(host::held_out_positions({share, seed}, rows));
}

nb::bytearray originals_of(const LentArrays& data, const Flat<std::uint32_t>& labels,
                           const Flat<std::uint32_t>& clusters, const Flat<bool>& has_weight) {
  const host::log::WarningCapture left_to_the_run([](std::string_view) {});
  const host::Table table = host::table_of(data.arrays(), {});
  if (labels.size() != table.row_count || has_weight.size() != table.row_count) {
    throw nb::value_error("the arrays differ in length");
  }
  std::vector<std::size_t> named(table.named.size());
  std::iota(named.begin(), named.end(), 0);
  std::vector<host::RowKey> keys = host::row_keys(table, named, {}, span_of(labels));
  for (std::size_t row = 0; row < keys.size(); ++row) {
    keys[row].cluster = row < clusters.size() ? span_of(clusters)[row] + 1 : 0;
    keys[row].has_weight = span_of(has_weight)[row] ? 1 : 0;
  }
  return buffer_of<std::int64_t>(host::originals_of(keys));
}

nb::list plot_trace(const std::vector<std::string>& names,
                    const std::vector<Flat<double>>& columns) {
  host::Trace trace{names, {}};
  for (std::size_t k = 0; k < names.size(); ++k) {
    const std::span<const double> column = span_of(columns.at(k));
    trace.rows.resize(column.size(), std::vector<double>(names.size()));
    for (std::size_t row = 0; row < column.size(); ++row) {
      trace.rows[row][k] = column[row];
    }
  }
  nb::list plots;
  for (const host::report::Plot& plot : host::report::trace_plots(trace)) {
    plots.append(nb::make_tuple(text_of(plot.name), text_of(host::report::svg_of(plot))));
  }
  return plots;
}

host::model::Predictor load_model(const std::string& text, const std::string& origin,
                                  const std::vector<std::string>& plugin_path, nb::list warnings) {
  std::vector<std::filesystem::path> folders(plugin_path.size());
  std::ranges::transform(plugin_path, folders.begin(), host::path_of_text);
  host::model::Predictor predictor;
  Callbacks callbacks;
  without_gil(warnings, callbacks,
              [&] { predictor = host::model::parse_model(text, origin, folders); });
  return predictor;
}

nb::bytearray score(const host::model::Predictor& predictor, const LentArrays& rows,
                    nb::list warnings) {
  std::vector<double> scores;
  Callbacks callbacks;
  without_gil(warnings, callbacks, [&] { scores = host::predict(predictor, rows.arrays()); });
  return buffer_of<double>(scores);
}

void add_input_error(nb::module_& module) {
  PyObject* type = PyErr_NewExceptionWithDoc(
      "pmqs.InputError", "A fault that you can mend. The message names the place and the mend.",
      PyExc_ValueError, nullptr);
  if (type == nullptr) {
    throw nb::python_error();
  }
  module.attr("InputError") = nb::handle(type);
  nb::register_exception_translator(
      [](const std::exception_ptr& thrown, void* input_error) {
        try {
          std::rethrow_exception(thrown);
        } catch (const Error& fault) {
          PyErr_SetObject(fault.status() == PMQS_BAD_INPUT ? static_cast<PyObject*>(input_error)
                                                           : PyExc_RuntimeError,
                          text_of(host::printable(fault.what())).ptr());
        }
      },
      type);
}

void define(nb::module_& module) {
  using nb::arg;
  nb::set_leak_warnings(false);  // a user's cycle or daemon thread may outlive the module
  host::find_plugins_beside(&extension_symbol);
  add_input_error(module);
  module.attr("version") = PMQS_VERSION;
  module.attr("embedded_name") = host::embedded_name;

  nb::class_<LentArrays>(module, "Arrays")
      .def(nb::init<std::string>())
      .def("add_column", &LentArrays::add_column)
      .def("set_dense", &LentArrays::set_dense)
      .def("set_sparse", &LentArrays::set_sparse)
      .def("set_split", &LentArrays::set_split);
  nb::class_<FunctionProblem>(module, "FunctionProblem")
      .def(nb::init<nb::callable, Index, const std::vector<std::pair<std::string, bool>>&,
                    const std::vector<std::pair<std::string, std::int64_t>>&, const Flat<double>&,
                    nb::object, bool, double, bool>(),
           arg("means"), arg("dimension"), arg("constraints"), arg("strata"), arg("start"),
           arg("weighted").none(), arg("has_training_mode"), arg("call_cost") = 0.0,
           arg("is_convex") = false);
  nb::class_<Generators>(module, "Generators")
      .def(nb::init<const Flat<std::uint64_t>&>())
      .def("fill", &Generators::fill, arg("rows").noconvert(), arg("is_normal"));
  nb::class_<host::model::Predictor>(module, "Predictor")
      .def_ro("threshold", &host::model::Predictor::threshold)
      .def_prop_ro("score_count",
                   [](const host::model::Predictor& self) { return self.scorer->score_count(); })
      .def("score", score)
      .def("calibrated", host::calibrated);

  module.def("usable_cores", host::usable_cores);
  module.def("printable", [](const std::string& text) { return host::printable(text); });
  module.def("composed", [](const std::string& text) { return host::composed(text); });
  module.def("is_comparison", [](const std::string& rate) { return rates::is_comparison(rate); });
  module.def("is_rate", [](const std::string& name) {
    return name == rates::recall || rates::is_comparison(name) ||
           std::ranges::count(rates::definitions, name, &rates::Definition::name) > 0;
  });
  module.def("read_manifest", read_manifest);
  module.def("parse_model", load_model);
  module.def("audit", audit);
  module.def("check", check);
  module.def("solve_curve", solve_curve);
  module.def("held_out_positions", held_out_positions);
  module.def("originals_of", originals_of);
  module.def("plot_trace", plot_trace);
  module.def("solve", solve, arg("manifest"), arg("origin"), arg("data").none(),
             arg("problem").none(), arg("threads"), arg("out"), arg("resume"), arg("force"),
             arg("goes_on"), arg("on_row"), arg("warnings"));
}

}  // namespace
}  // namespace pmqs::python

NB_MODULE(host, module) { pmqs::python::define(module); }
