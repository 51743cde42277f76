#include "host/entry/solve.hpp"

#include <fmt/format.h>

#include <optional>

#include "host/checkpoint/checkpointer.hpp"
#include "host/data/lent_data.hpp"
#include "host/kernels/target.hpp"
#include "host/model/examiner.hpp"
#include "host/report/result_files.hpp"
#include "host/text/log.hpp"
#include "pmqs/bridge/figures.hpp"
#include "pmqs/bridge/steering.hpp"

namespace pmqs::host {
namespace {

/// Ranks stay in step only if they also round alike.
void require_same_work(const Ranks& ranks, const RunManifest& manifest) {
  if (!ranks.is_alone()) {
    ranks.require_same("version " PMQS_VERSION " with the instructions " + vector_target(),
                       "ask for nodes of one kind");
    ranks.require_same(
        fmt::format("a manifest with the hash {:x}", std::hash<std::string>()(manifest.json)),
        "give every rank the same " + manifest.file.string() + " and settings");
  }
}

std::string model_description(const Assembly& assembly) {
  return bridge::ModelView(assembly.problem_object()).describe_model();
}

/// Empty unless the problem trains a model on data.
std::optional<model::Examiner> examiner_for(Assembly& assembly) {
  std::optional<model::Examiner> examiner;
  const LentData* data = assembly.problem().data;
  if (data != nullptr && bridge::has_table(assembly.problem_object(), bridge::model_name)) {
    const Configuration& configuration = assembly.configuration();
    within(configuration.place() / "problem", [&] {
      examiner.emplace(data->data_set(), model_description(assembly), configuration.registry(),
                       assembly.names().size(), configuration.holdout().file,
                       configuration.holdout().labels_file);
    });
  }
  return examiner;
}

std::vector<FigureSection> figures_of(const Assembly& assembly, const std::vector<double>& x) {
  std::vector<FigureSection> sections;
  if (bridge::has_table(assembly.problem_object(), bridge::figures_name)) {
    const bridge::FiguresView problem(assembly.problem_object());
    for (const Figure& figure : problem.figures(VectorView(x.data(), std::ssize(x)))) {
      if (sections.empty() || sections.back().title != figure.section) {
        sections.push_back({figure.section, {}});
      }
      sections.back().figures.emplace_back(figure.name, figure.value);
    }
  }
  return sections;
}

}  // namespace

FullResult run_and_examine(const RunManifest& manifest, const RunOptions& options,
                           RunFolder* folder) {
  RunOptions counting = options;
  counting.count_held_out = [](const DataSet& data, const Holdout& holdout) {
    return model::count_held_out(data, holdout.file, holdout.labels_file);
  };
  Assembly assembly(folder == nullptr ? manifest : folder->open(manifest), counting);
  const std::optional<model::Examiner> examiner = examiner_for(assembly);
  FullResult result;
  if (folder == nullptr) {
    Checkpoints none;
    result = {run(assembly, options, none)};
  } else {
    Checkpointer checkpointer(assembly, *folder);
    result = {run(assembly, options, checkpointer)};
    result.data_fingerprint = checkpointer.data_fingerprint();
  }
  if (result.status == Status::diverged || result.status == Status::failed) {
    return result;
  }
  result.figures = figures_of(assembly, result.x);
  if (examiner) {
    const Stopwatch examining;
    result.model =
        examiner->examine(model_description(assembly), result.x,
                          assembly.configuration().holdout().confidence, name_of(result.status),
                          !result.cut_short_by.empty() || result.status == Status::interrupted);
    result.metrics_seconds += examining.seconds();
  }
  return result;
}

Solved solve(const RunManifest& manifest, const RunOptions& options, const Output& output) {
  require_same_work(options.ranks, manifest);
  if (output.folder.empty()) {
    return {run_and_examine(manifest, options, nullptr)};
  }
  RunFolder folder(output.folder, output.existing, options.ranks);
  Solved solved{run_and_examine(manifest, options, &folder)};
  solved.kept_earlier_files = folder.holds_better_than(solved.status);
  try {
    if (options.ranks.is_leader() && !solved.kept_earlier_files) {
      write_result_files(solved, folder.path());
    }
  } catch (const InputError& fault) {
    solved.write_fault = fault.what();
    if (output.warns_of_write_fault) {
      log::warning("the result is returned, but not saved: " + solved.write_fault);
    }
  }
  return solved;
}

}  // namespace pmqs::host
