#include "commands.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <iostream>
#include <memory>

#include "host/check/check.hpp"
#include "host/entry/audit.hpp"
#include "host/entry/predict.hpp"
#include "host/entry/solve.hpp"
#include "host/plugins/catalogue.hpp"
#include "host/report/result_files.hpp"
#include "host/report/summary.hpp"
#include "host/run/stopwatch.hpp"
#include "host/study/conduct.hpp"
#include "host/study/rank_runner.hpp"
#include "host/study/thread_runner.hpp"
#include "host/text/files.hpp"
#include "host/text/log.hpp"
#include "host/text/printable.hpp"
#include "pmqs/error.hpp"

namespace pmqs::app {
namespace {

std::atomic<bool> interrupted = false;

/// The first signal ends the work in good order. A second one kills the process.
void catch_signals() {
  for (const int number : {SIGINT, SIGTERM}) {
    std::signal(number, [](int caught) {
      interrupted = true;
      std::signal(caught, SIG_DFL);
    });
  }
}

int exit_status(host::Status status) {
  switch (status) {
    case host::Status::converged:
    case host::Status::budget:
      return 0;
    case host::Status::infeasible:
      return exit_infeasible;
    case host::Status::interrupted:
      return exit_interrupted;
    default:
      return exit_failed;
  }
}

std::filesystem::path out_folder(const RunArguments& arguments, const char* suffix = "") {
  return arguments.out.empty()
             ? "out/" + std::filesystem::path(arguments.file).stem().string() + suffix
             : arguments.out;
}

/// With progress on the terminal, and an end in good order on a signal.
host::RunOptions watched_run(const RunArguments& arguments, const host::Ranks& ranks) {
  catch_signals();
  const auto show = [ranks,
                     since_line = host::Stopwatch()](const host::Progress& progress) mutable {
    // A rank has no terminal, even if its launcher has.
    if (!ranks.is_alone() && since_line.seconds() >= 30) {
      host::log::info(host::progress_text(progress));
      since_line = {};
    }
    host::log::progress(host::progress_text(progress));
    return !interrupted;
  };
  return {.threads = arguments.threads, .on_progress = show, .ranks = ranks};
}

/// A file or a pipe gets the names in the table exactly, and only a terminal gets them escaped.
bool write_table(const std::string& csv, std::FILE* stream) {
  const auto write = [&](std::string_view text) {
    return std::fwrite(text.data(), 1, text.size(), stream) == text.size() &&
           std::fflush(stream) == 0;
  };
  return isatty(fileno(stream)) != 0 ? write(host::printable(csv)) : write(csv);
}

}  // namespace

int run_command(const RunArguments& arguments, const host::Ranks& ranks) {
  const host::RunManifest manifest = host::read_run_manifest(arguments.file, arguments.settings);
  const std::string folder = out_folder(arguments).string();
  const host::Solved result =
      host::solve(manifest, watched_run(arguments, ranks),
                  {.folder = folder,
                   .existing = host::existing_from(arguments.resume, arguments.force),
                   .warns_of_write_fault = false});
  if (!ranks.is_leader()) {
    return exit_status(result.status);
  }
  host::log::progress("");
  if (exit_status(result.status) == exit_failed) {
    host::log::error(result.message);
  }
  std::cout << host::summary_text(result) << std::flush;
  if (result.kept_earlier_files) {
    std::cout << "\nThe finished results of the same run stay in " << folder << "\n";
    return exit_status(result.status);
  }
  if (!result.write_fault.empty()) {
    std::cout << "\nThe files could not all be written, so here is result.json:\n"
              << host::result_json(result) << std::flush;
    throw InputError(result.write_fault);
  }
  std::cout << "\nThe results are in " << folder << "\n";
  if (result.resumable && result.status == host::Status::interrupted) {
    std::cout << "The same command with --resume goes on from here.\n";
  }
  return exit_status(result.status);
}

int curve_command(const RunArguments& arguments, const host::CurveRequest& request,
                  const host::Ranks& ranks) {
  const std::string folder = out_folder(arguments, "-curve").string();
  const std::optional<host::report::LimitCurve> curve = host::solve_curve(
      host::read_run_manifest(arguments.file, arguments.settings), request,
      watched_run(arguments, ranks),
      {.folder = folder, .existing = host::existing_from(arguments.resume, arguments.force)});
  if (ranks.is_leader()) {
    host::log::progress("");
    std::cout << (curve ? text_of(sheet_of(*curve)) + "\n" + tightest_level_sentence(*curve) +
                              "\nThe results are in " + folder + "\n"
                        : "Interrupted. The same command with --resume goes on from here.\n");
  }
  return curve ? 0 : exit_interrupted;
}

int study_command(const RunArguments& arguments, host::Network* network) {
  if (network != nullptr && network->rank() > 0) {
    catch_signals();
    host::study::serve_study(*network, arguments.threads, interrupted);
    return 0;
  }
  const host::study::Study study = host::study::read_study(arguments.file, arguments.settings);
  const std::filesystem::path folder = out_folder(arguments);
  catch_signals();
  const auto conduct = [&](host::study::Runner&& runner) {
    return host::study::conduct(study, folder, runner, arguments.force);
  };
  const auto [status, summary] =
      network == nullptr
          ? conduct(host::study::ThreadRunner(arguments.threads, interrupted))
          : conduct(host::study::RankRunner(*network, arguments.threads, interrupted));
  host::log::progress("");
  std::cout << summary << "The results are in " << folder.string() << "\n";
  return exit_status(status);
}

int check_command(const RunArguments& arguments) {
  const host::check::Findings findings =
      host::check::check_plugins(host::read_run_manifest(arguments.file, arguments.settings));
  std::cout << findings.text();
  return findings.all_hold() ? 0 : exit_failed;
}

int audit_command(const RunArguments& arguments, const std::string& column) {
  const std::filesystem::path folder = out_folder(arguments, "-audit");
  const host::Audited audited = host::audit(
      host::read_run_manifest(arguments.file, arguments.settings), column, nullptr, folder);
  std::cout << audited.summary << "\nThe results are in " << folder.string() << "\n";
  return 0;
}

int predict_command(const std::string& model, const RunArguments& arguments, bool adds_chances) {
  const std::filesystem::path out = arguments.out;
  std::error_code absent;
  if (equivalent(out, arguments.file, absent) || equivalent(out, model, absent)) {
    throw InputError(arguments.out +
                     " is an input, and would be overwritten; choose another --out");
  }
  const auto [csv, summary] =
      host::predict(model, arguments.file, arguments.settings, adds_chances);
  if (out.empty()) {
    if (!write_table(csv, stdout)) {
      throw InputError("cannot write to standard output, which is closed or full; use --out");
    }
    std::cerr << summary;
    return 0;
  }
  if (!exists(out, absent) || is_regular_file(symlink_status(out, absent))) {
    host::prepare_folder(absolute(out).parent_path());
    host::write_file(out, csv);
  } else {  // a pipe or link must not be replaced
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(out.c_str(), "we"),
                                                                 std::fclose);
    if (!stream || !write_table(csv, stream.get())) {
      throw InputError("cannot write " + arguments.out + "; give --out the name of a file");
    }
  }
  std::cout << summary << "\nThe predictions are in " << arguments.out << "\n";
  return 0;
}

int plugins_command(const std::string& name, Listing listing) {
  const host::Registry registry;
  switch (listing) {
    case Listing::text:
      std::cout << host::catalogue_text(registry, name);
      break;
    case Listing::json:
      std::cout << host::catalogue_json(registry, name);
      break;
    case Listing::markdown:
      std::cout << host::catalogue_markdown(registry);
      break;
    case Listing::schema:
      std::cout << host::catalogue_schema(registry);
      break;
  }
  return 0;
}

}  // namespace pmqs::app
