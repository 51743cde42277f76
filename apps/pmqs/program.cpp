#include "program.hpp"

#include <CLI/CLI.hpp>
#include <filesystem>

#include "commands.hpp"
#include "host/text/log.hpp"
#include "pmqs/bridge/fault_text.hpp"
#include "pmqs/error.hpp"
#include "scaffold.hpp"

namespace pmqs::app {
namespace {

void add_settings(CLI::App& command, RunArguments& arguments) {
  command
      .add_option("--set", arguments.settings,
                  "Set a dotted key to JSON, or else to a string; may be repeated")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_run_options(CLI::App& command, RunArguments& arguments) {
  command.add_option("--out", arguments.out, "The folder for the results (default: out/NAME)")
      ->type_name("DIR");
  command.add_flag("--force", arguments.force, "Overwrite another run in that folder");
  add_settings(command, arguments);
  command
      .add_option("--threads", arguments.threads,
                  "Threads to use (default: the usable cores); results do not depend on it")
      ->check(CLI::Range(1, 4096));
  command.add_flag_callback(
      "-q,--quiet", [] { host::log::set_verbosity(host::log::Verbosity::quiet); },
      "Show no progress, and log only warnings and errors");
  command.add_flag_callback(
      "-v,--verbose", [] { host::log::set_verbosity(host::log::Verbosity::verbose); },
      "Log the plugins' debug lines too");
}

/// For a command whose product is its standard output.
int once_printed(int status) {
  if (!std::cout.flush()) {
    throw InputError("cannot write to standard output, which is closed or full; redirect it");
  }
  return status;
}

/// For a command whose product is files.
int with_summary(int status) {
  if (!std::cout.flush()) {
    host::log::warning("the summary is lost, since standard output is closed or full");
  }
  return status;
}

/// For an MPI that allows no second thread. A study needs one, to answer messages during its runs.
void keep_to_one_thread(RunArguments& arguments, bool is_shared_study) {
  const std::string cause = "this MPI does not grant MPI_THREAD_FUNNELED";
  if (is_shared_study) {
    throw InputError(cause +
                     ", which a study on several ranks needs; use an MPI that is built "
                     "with threads, or run pmqs study");
  }
  if (arguments.threads > 1) {
    host::log::warning(cause + ", so each rank has one thread; start a rank for each core");
    arguments.threads = 1;
  }
}

int dispatch(int argc, char** argv, const Launch& launch, const host::Ranks& ranks) {
  host::log::set_verbosity(host::log::Verbosity::normal);
  host::log::cap_warnings();
  CLI::App program("Stochastic optimisation with expectation constraints.", launch.name);
  program.set_version_flag("--version", "pmqs " PMQS_VERSION);
  program.require_subcommand(0, 1);

  RunArguments arguments;
  arguments.threads = launch.cores;
  CLI::App& run = *program.add_subcommand("run", "Solve the problem that a manifest describes");
  CLI::App& curve =
      *program.add_subcommand("curve", "Show what a classifier's limit costs, at several levels");
  for (CLI::App* command : {&run, &curve}) {
    command->add_option("MANIFEST", arguments.file, "A run manifest, in JSON")->required();
    add_run_options(*command, arguments);
    command
        ->add_flag("--resume", arguments.resume,
                   "Go on from the folder's last checkpoint, if it has one")
        ->excludes("--force");
  }
  curve.get_option("--out")->description("The folder for the results (default: out/NAME-curve)");
  host::CurveRequest request;
  curve
      .add_option("--limit", request.limit, "Which of the constraints to vary, from 0 (default: 0)")
      ->check(CLI::NonNegativeNumber);
  curve
      .add_option("--levels", request.levels,
                  "Such as 0.01,0.02,0.05 (default: up to ten round ones)")
      ->delimiter(',')
      ->allow_extra_args(false);
  curve.add_option("--accuracy-loss", request.accuracy_loss,
                   "Name the tightest level that costs no more accuracy (default: 0.01)");

  std::string column;
  CLI::App& audit = *program.add_subcommand("audit", "Test existing predictions against limits");
  audit.add_option("MANIFEST", arguments.file, "A classifier's manifest, in JSON")->required();
  audit.add_option("--prediction", column, "The column of the data that has the predictions")
      ->type_name("COLUMN")
      ->required();
  audit.add_option("--out", arguments.out, "The folder for the results (default: out/NAME-audit)")
      ->type_name("DIR");
  add_settings(audit, arguments);

  CLI::App& study = *program.add_subcommand("study", "Compare variants over a grid and many seeds");
  study.add_option("STUDY", arguments.file, "A study file, in JSON")->required();
  add_run_options(study, arguments);

  CLI::App& check = *program.add_subcommand("check", "Test the plugins that a manifest uses");
  check.add_option("MANIFEST", arguments.file, "A run manifest, in JSON")->required();
  add_settings(check, arguments);

  std::string model;
  CLI::App& predict = *program.add_subcommand("predict", "Score the rows of a file with a model");
  predict.add_option("MODEL", model, "The model.json of a run")->required();
  predict.add_option("FILE", arguments.file, "Rows with the columns of the training file")
      ->required();
  predict.add_option("--out", arguments.out, "The file for the scores (default: standard output)")
      ->type_name("CSV");
  bool adds_chances = false;
  predict.add_flag("--chances", adds_chances, "Add each class's chance, which limits do not bend");
  add_settings(predict, arguments);

  std::string name;
  Listing listing = Listing::text;
  CLI::App& plugins = *program.add_subcommand("plugins", "List the plugins, or show one's options");
  CLI::Option* one = plugins.add_option(
      "NAME", name, "A plugin. For one of your own, put its folder in PMQS_PLUGIN_PATH");
  const auto add_listing = [&](const char* flag, Listing chosen, const char* help) {
    return plugins.add_flag_callback(flag, [&listing, chosen] { listing = chosen; }, help);
  };
  CLI::Option* json =
      add_listing("--json", Listing::json, "Print an array of the plugins' manifests");
  CLI::Option* markdown =
      add_listing("--markdown", Listing::markdown, "Print a reference of all plugins and options")
          ->excludes(one, json);
  add_listing("--schema", Listing::schema, "Print a JSON Schema of the run manifest, for editors")
      ->excludes(one, json, markdown);

  std::string role;
  CLI::App& scaffold = *program.add_subcommand("new", "Write a working plugin into a new folder");
  scaffold.add_option("ROLE", role, "problem, algorithm, curvature, projector, solver or metric")
      ->required();
  scaffold.add_option("NAME", name, "Of the plugin and of its folder")->required();

  std::string folder = "examples";
  CLI::App& examples =
      *program.add_subcommand("examples", "Copy the examples, and show where the manual is");
  examples.add_option("FOLDER", folder, "A new folder (default: examples)");

  try {
    program.parse(argc, argv);
  } catch (const CLI::ParseError& fault) {
    if (!ranks.is_leader()) {
      return exit_bad_input;
    }
    return program.exit(fault) == 0 ? once_printed(0) : exit_bad_input;
  }
  if (!launch.allows_threads && (run || curve || study)) {
    keep_to_one_thread(arguments, study && !ranks.is_alone());
  }
  if (run) {
    return with_summary(run_command(arguments, ranks));
  }
  if (curve) {
    return with_summary(curve_command(arguments, request, ranks));
  }
  if (study) {
    return with_summary(study_command(arguments, ranks.is_alone() ? nullptr : launch.network));
  }
  if (!ranks.is_leader()) {
    return 0;
  }
  if (check) {
    return once_printed(check_command(arguments));
  }
  if (predict) {
    return with_summary(predict_command(model, arguments, adds_chances));
  }
  if (audit) {
    return with_summary(audit_command(arguments, column));
  }
  if (plugins) {
    return once_printed(plugins_command(name, listing));
  }
  if (scaffold) {
    return with_summary(new_command(role, name));
  }
  if (examples) {
    return with_summary(examples_command(folder));
  }
  std::cerr << program.help();
  return exit_bad_input;
}

int report(const std::exception_ptr& fault) {
  try {
    std::rethrow_exception(fault);
  } catch (const InputError& known) {
    host::log::error(known.what());
    return exit_bad_input;
  } catch (const std::filesystem::filesystem_error& known) {
    host::log::error(known.what());
    return exit_bad_input;
  } catch (const std::exception& other) {
    host::log::error(bridge::fault_text(other));
    return exit_failed;
  }
}

}  // namespace

int run_program(int argc, char** argv, const Launch& launch) {
  const host::Ranks ranks =
      launch.network == nullptr ? host::Ranks() : host::Ranks(*launch.network);
  if (!ranks.is_leader()) {
    host::log::mute();
  }
  int status = 0;
  std::exception_ptr fault;
  try {
    status = dispatch(argc, argv, launch, ranks);
  } catch (const std::exception&) {
    fault = std::current_exception();
  }
  fault = ranks.leave(fault);
  // A run that another rank's fault has ended has told of it already.
  status = fault && status != exit_failed ? report(fault) : status;
  return static_cast<int>(ranks.largest(ranks.is_leader() ? status : 0));
}

}  // namespace pmqs::app
