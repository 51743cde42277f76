#include "host/study/study_files.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/page/page.hpp"
#include "host/study/figures.hpp"
#include "host/study/tables.hpp"
#include "host/text/files.hpp"

namespace pmqs::host::study {
namespace {

/// Of each case that lacks runs, or was tuned with too low a penalty.
std::vector<std::string> warnings_of(std::span<const Finding> findings) {
  std::vector<std::string> sentences;
  const auto lacks_answer = [](const Record& record) { return !has_answer(record.result); };
  for (const auto& [planned, tuning, records] : findings) {
    if (!tuning.warning.empty()) {
      sentences.push_back(tuning.warning);
    }
    if (!tuning.winner) {
      sentences.push_back(planned.label() + " was not run: every candidate failed in tuning.");
    } else if (const auto first = std::ranges::find_if(records, lacks_answer);
               first != records.end()) {
      sentences.push_back(
          fmt::format("{}: {} of {} runs failed or diverged, and are left out. Seed {}: {}",
                      planned.label(), std::ranges::count_if(records, lacks_answer), records.size(),
                      first->job.seed, first->result.message));
    }
  }
  return sentences;
}

void add_tuning(report::Page& page, const Study& study, std::span<const Finding> findings) {
  page.add_heading("Tuning");
  page.add_paragraph(fmt::format(
      "The least score wins: objective + {} × largest violation at the returned point, as a mean "
      "over {} seeds that are not among the reported ones. A winner on the edge of its grid may "
      "have a better neighbour outside.",
      study.tuning_penalty, study.tuning_seeds));
  page.add_sheet(winners_sheet(study, findings));
  for (const Finding& finding : findings) {
    if (!finding.planned.candidates.empty()) {
      page.add_folded("The grid of " + finding.planned.label(),
                      candidates_sheet(study, {&finding, 1}));
    }
  }
}

/// An empty table has no file, so that none stays behind from an earlier form of the study.
void write_unless_empty(const std::filesystem::path& file, const report::Sheet& sheet) {
  if (sheet.rows.empty()) {
    std::error_code absent;
    std::filesystem::remove(file, absent);
  } else {
    write_file(file, csv_of(sheet));
  }
}

}  // namespace

std::string write_study_files(const Study& study, std::span<const Finding> findings,
                              const std::filesystem::path& folder) {
  const Drawn drawn = draw_figures(study, findings);
  write_file(folder / "runs.csv", csv_of(runs_sheet(study, findings)));
  write_file(folder / "traces.csv", traces_csv(study, findings));
  write_file(folder / "summary.csv", csv_of(summary_sheet(study, findings)));
  write_unless_empty(folder / "tuning.csv", candidates_sheet(study, findings));
  write_unless_empty(folder / "fits.csv", drawn.fits);

  report::Page page(study.title.empty() ? study.file.stem().string() : study.title);
  const report::Sheet overview = overview_sheet(study, findings);
  std::string text = (study.title.empty() ? "" : study.title + "\n\n") + text_of(overview);
  for (const std::string& sentence : warnings_of(findings)) {
    page.add_warning(sentence);
    text += "\n" + sentence + "\n";
  }
  page.add_paragraph("At the returned points: means across the seeds ± standard deviations.");
  page.add_sheet(overview);
  if (!drawn.plots.empty()) {
    page.add_heading("Figures");
    page.add_figures(drawn.plots);
  }
  if (!drawn.fits.rows.empty()) {
    page.add_heading("Power laws");
    page.add_paragraph(
        "Least squares on the logarithms. Points that are not positive are left out.");
    page.add_sheet(drawn.fits);
    text += "\n" + text_of(drawn.fits);
  }
  if (const report::Sheet winners = winners_sheet(study, findings); !winners.rows.empty()) {
    add_tuning(page, study, findings);
    text += "\n" + text_of(winners);
  }
  page.add_heading("Source");
  page.add_folded(study.file.filename().string(), study.json);
  page.write(folder);
  return text;
}

}  // namespace pmqs::host::study
