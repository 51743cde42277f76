#include "host/study/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/report/statistics.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host::study {
namespace {

using Names = std::vector<std::string>;
using report::Cell;
using report::Row;
using report::Sheet;

void add_once(Names& names, const std::string& name) {
  if (std::ranges::find(names, name) == names.end()) {
    names.push_back(name);
  }
}

template <class List>
List joined(List first, const List& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Cell cell_of(const Setting& setting) {
  return std::isnan(setting.number) ? Cell(setting.text) : Cell(setting.number);
}

Sheet sheet_with(const Study& study, const Names& columns) {
  Names leading{"variant"};
  for (const auto& settings : study.grid) {
    leading.push_back(settings.front().key);
  }
  return {joined(leading, columns)};
}

Row row_with(const Finding& finding, const Row& cells) {
  Row leading{finding.planned.variant->name};
  for (const Setting& setting : finding.planned.point) {
    leading.push_back(cell_of(setting));
  }
  return joined(leading, cells);
}

/// The cells in the order of `names`, empty where there is none.
Row arranged(const std::map<std::string, Cell>& cells, const Names& names) {
  Row row;
  for (const std::string& name : names) {
    row.push_back(cells.contains(name) ? cells.at(name) : Cell(""));
  }
  return row;
}

double answered(const Finding& finding) {
  return static_cast<double>(std::ranges::count_if(finding.records, has_answer, &Record::result));
}

std::string spread_text(const std::vector<double>& values) {
  const double deviation = report::standard_deviation(values);
  return report::readable(report::mean(values)) +
         (deviation > 0 ? fmt::format(" ± {:.2g}", deviation) : "");
}

}  // namespace

Names metric_names(std::span<const Finding> findings) {
  Names names;
  for (const Finding& finding : findings) {
    for (const Record& record : finding.records) {
      const Names& columns = record.result.trace.columns;
      for (std::size_t k = Trace::first_metric; k < columns.size(); ++k) {
        add_once(names, columns[k]);
      }
    }
  }
  return names;
}

Names final_names(std::span<const Finding> findings) {
  Names names;
  for (const auto& [name, value] : final_values(RunResult{})) {
    names.push_back(name);
  }
  for (const std::string& metric : metric_names(findings)) {
    names.push_back("final_" + metric);
  }
  return names;
}

Sheet runs_sheet(const Study& study, std::span<const Finding> findings) {
  const Names names = final_names(findings);
  Sheet sheet = sheet_with(study, joined(joined({"seed", "status"}, names), {"folder", "message"}));
  for (const Finding& finding : findings) {
    for (const auto& [job, result] : finding.records) {
      const auto values = final_values(result);
      const Row row = joined({static_cast<double>(job.seed), std::string(name_of(result.status))},
                             arranged({values.begin(), values.end()}, names));
      sheet.rows.push_back(row_with(finding, joined(row, {job.folder.string(), result.message})));
    }
  }
  return sheet;
}

std::string traces_csv(const Study& study, std::span<const Finding> findings) {
  const Names names =
      joined({"iteration", "gradient_evaluations", "seconds"}, metric_names(findings));
  std::string text = csv_of(sheet_with(study, joined({"seed"}, names)));
  for (const Finding& finding : findings) {
    for (const auto& [job, result] : finding.records) {
      const Row leading = row_with(finding, {static_cast<double>(job.seed)});
      std::map<std::string, Cell> cells;
      for (const auto& row : result.trace.rows) {
        for (std::size_t k = 0; k < row.size(); ++k) {
          cells[result.trace.columns[k]] = row[k];
        }
        text += report::csv_line(joined(leading, arranged(cells, names)));
      }
    }
  }
  return text;
}

Sheet summary_sheet(const Study& study, std::span<const Finding> findings) {
  Names names = final_names(findings);
  std::erase(names, "seconds");
  Sheet sheet = sheet_with(study, {"runs", "failed"});
  for (const std::string& name : names) {
    sheet.columns.insert(sheet.columns.end(), {name + "_mean", name + "_sd"});
  }
  for (const Finding& finding : findings) {
    Row row{answered(finding), static_cast<double>(study.seeds) - answered(finding)};
    for (const std::string& name : names) {
      const std::vector<double> values = final_values(finding, name);
      row.insert(row.end(), {report::mean(values), report::standard_deviation(values)});
    }
    sheet.rows.push_back(row_with(finding, row));
  }
  return sheet;
}

Sheet overview_sheet(const Study& study, std::span<const Finding> findings) {
  Sheet sheet = sheet_with(
      study, {"runs", "objective", "violation", "stationarity", "gradient evaluations", "seconds"});
  for (const Finding& finding : findings) {
    Row row{fmt::format("{} of {}", answered(finding), study.seeds)};
    for (const char* name : {"objective", "violation", "stationarity"}) {
      row.emplace_back(spread_text(final_values(finding, name)));
    }
    row.emplace_back(std::round(report::mean(final_values(finding, "gradient_evaluations"))));
    row.emplace_back(std::round(1e3 * report::mean(final_values(finding, "seconds"))) / 1e3);
    sheet.rows.push_back(row_with(finding, row));
  }
  return sheet;
}

Sheet candidates_sheet(const Study& study, std::span<const Finding> findings) {
  Names keys;
  for (const Finding& finding : findings) {
    for (const auto& settings : finding.planned.variant->tune) {
      add_once(keys, settings.front().key);
    }
  }
  Sheet sheet = sheet_with(study, joined(keys, {"objective", "violation", "score", "verdict"}));
  for (const Finding& finding : findings) {
    const Tuning& tuning = finding.tuning;
    for (std::size_t k = 0; k < tuning.scores.size(); ++k) {
      const GridPoint& point = finding.planned.candidates[k].point;
      std::map<std::string, Cell> cells;
      for (const Setting& setting : point) {
        cells[setting.key] = cell_of(setting);
      }
      const Score& score = tuning.scores[k];
      std::string verdict = std::isnan(score.total) ? "failed" : "";
      if (const auto& winner = tuning.winner;
          winner && std::ranges::equal(*winner, point, {}, &Setting::json, &Setting::json)) {
        verdict = tuning.edges.empty() ? "winner" : "winner on an edge";
      }
      sheet.rows.push_back(row_with(
          finding,
          joined(arranged(cells, keys), {score.objective, score.violation, score.total, verdict})));
    }
  }
  return sheet;
}

Sheet winners_sheet(const Study& study, std::span<const Finding> findings) {
  Sheet sheet = sheet_with(study, {"candidates", "winner", "violation", "on the grid's edge"});
  for (const Finding& finding : findings) {
    const Tuning& tuning = finding.tuning;
    if (!tuning.scores.empty()) {
      sheet.rows.push_back(row_with(
          finding, {static_cast<double>(tuning.scores.size()),
                    tuning.winner ? describe(*tuning.winner) : "none: all failed", tuning.violation,
                    tuning.edges.empty() ? "no" : "yes, in " + quoted_list(tuning.edges)}));
    }
  }
  return sheet;
}

}  // namespace pmqs::host::study
