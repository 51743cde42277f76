#include "host/model_report/model_sheets.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>
#include <set>

#include "host/model/audit.hpp"
#include "host/model/trained.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host::report {
namespace {

using model::Limit;
using model::Performance;

Cell rate_cell(double rate) { return std::isnan(rate) ? "-" : fmt::format("{:.4f}", rate); }

Row& add_limit(Sheet& sheet, const Limit& limit, const Performance& performance) {
  const double value = limit.value(performance.outcomes);
  if (!std::isnan(value) && !limit.allows(value)) {
    sheet.failed_rows.insert(sheet.rows.size());
  }
  Row& row = sheet.rows.emplace_back();
  row.emplace_back(fmt::format("{} {} {}", limit.name, rates::is_from_below(limit.form) ? "≥" : "≤",
                               limit.level));
  row.push_back(rate_cell(value));
  row.emplace_back(std::isnan(value) ? "no rows" : limit.allows(value) ? "yes" : "no");
  return row;
}

std::string verdict_text(const model::Certificate& certificate) {
  std::string text = certificate.verdict_name();
  if (certificate.rows_needed > 0) {
    text += fmt::format(": has {}, needs {}{}", certificate.rows, certificate.rows_needed,
                        certificate.verdict == model::Certificate::Verdict::too_few_rows
                            ? ""
                            : " rows at these rates");
  }
  return text;
}

/// To the sheet's last row.
void add_certificate(Sheet& sheet, const model::Certificate& certificate) {
  sheet.rows.back().insert(sheet.rows.back().end(),
                           {rate_cell(certificate.bound), verdict_text(certificate)});
  if (!certificate.holds()) {
    sheet.failed_rows.insert(sheet.rows.size() - 1);
  }
}

/// Such as "Of 3 limits, 2 are met".
std::string how_many(std::ptrdiff_t some, std::ptrdiff_t count, const char* state) {
  if (count == 1) {
    return fmt::format("The limit is {}{}", some == 1 ? "" : "not ", state);
  }
  if (count == 2 && some != 1) {
    return fmt::format("{} {}", some == 0 ? "Neither limit is" : "Both limits are", state);
  }
  if (some == 0) {
    return fmt::format("None of the {} limits is {}", count, state);
  }
  if (some == count) {
    return fmt::format("All {} limits are {}", count, state);
  }
  return fmt::format("Of {} limits, {} {} {}", count, some, some == 1 ? "is" : "are", state);
}

std::string how_many_certified(std::span<const model::Certificate> certificates) {
  return how_many(std::ranges::count_if(certificates, &model::Certificate::holds),
                  std::ssize(certificates), "certified for new rows");
}

/// Empty unless a limit has groups.
std::string sight_note(const model::Trained& trained) {
  const auto has_groups = [](const model::Requirement& each) { return !each.by.empty(); };
  if (std::ranges::none_of(trained.predictor.description.requirements, has_groups)) {
    return "";
  }
  return trained.seen_groups.empty()
             ? "No feature names the limited groups, though features and scores may reflect them."
             : "The model sees the limited groups in " + quoted_list(trained.seen_groups) + ".";
}

/// The groups that "min_rows" exempts from some rate of some requirement, as a list.
std::string exempt_groups(std::span<const Limit> limits, const Performance& performance) {
  std::map<std::pair<std::size_t, std::string>, std::set<std::size_t>> covered;
  for (const Limit& limit : limits) {
    covered[{limit.requirement, limit.rate}].insert(limit.groups.begin(), limit.groups.end());
  }
  std::set<std::string> titles;
  for (const auto& [key, groups] : covered) {
    std::set<std::pair<std::string, std::uint32_t>> kinds;
    for (const std::size_t k : groups) {
      kinds.emplace(performance.outcomes[k].grouping, performance.outcomes[k].positive_class);
    }
    for (std::size_t k = 0; const model::Outcomes& each : performance.outcomes) {
      if (!groups.contains(k++) && kinds.contains({each.grouping, each.positive_class})) {
        titles.insert(each.title());
      }
    }
  }
  return fmt::format("{}", fmt::join(titles, "; "));
}

std::string exemption_note(std::span<const Limit> limits, const Performance& performance) {
  const std::string groups = exempt_groups(limits, performance);
  return groups.empty() ? ""
                        : R"(By "min_rows", these groups are exempt from a limit: )" + groups + ".";
}

Section& add_section(std::vector<Section>& sections, std::string title,
                     std::vector<std::string> columns) {
  Section& section = sections.emplace_back();
  section.title = std::move(title);
  section.sheet.columns = std::move(columns);
  return section;
}

void add_groups(std::vector<Section>& sections, const std::string& rows,
                const Performance& performance) {
  const auto figure = [](const char* name, double value) {
    return std::isnan(value) ? "" : fmt::format(", {} {:.4f}", name, value);
  };
  Section& section = add_section(
      sections,
      fmt::format("{}: accuracy {:.4f}{}{}", rows, performance.accuracy(),
                  figure("AUC", performance.auc), figure("logistic loss", performance.loss)),
      {"group", "rows"});
  for (const rates::Definition& rate : rates::definitions) {
    section.sheet.columns.emplace_back(rate.name);
  }
  for (const model::Outcomes& group : performance.outcomes) {
    Row& row = section.sheet.rows.emplace_back();
    row.emplace_back(group.title());
    row.emplace_back(group.rows());
    for (const rates::Definition& rate : rates::definitions) {
      row.push_back(group.has(rate) ? rate_cell(rate.of(group.cells).value()) : "-");
    }
  }
}

void add_limits(std::vector<Section>& sections, const model::Trained& trained) {
  Section& section = add_section(sections, "Limits", {"limit", "training", "met"});
  std::vector<std::string>& columns = section.sheet.columns;
  const bool has_forecast = !trained.held_out && !trained.predictor.description.expected.empty();
  if (has_forecast) {
    columns.emplace_back("expected on new rows");
  }
  if (trained.training.unconstrained) {
    columns.emplace_back("unconstrained");
  }
  if (trained.held_out) {
    section.title += fmt::format(", at confidence {} and threshold {:.6g}", trained.confidence,
                                 trained.predictor.threshold);
    columns.insert(columns.end(), {"held out", "bound", "verdict"});
  }
  std::string advice;
  for (std::size_t k = 0; k < trained.limits.size(); ++k) {
    const Limit& limit = trained.limits[k];
    Row& row = add_limit(section.sheet, limit, trained.training.returned);
    if (has_forecast) {
      row.push_back(rate_cell(trained.expected(limit)));
    }
    if (trained.training.unconstrained) {
      row.push_back(rate_cell(limit.value(trained.training.unconstrained->outcomes)));
    }
    if (trained.held_out) {
      row.push_back(rate_cell(limit.value(trained.held_out->returned.outcomes)));
      add_certificate(section.sheet, trained.certificates[k]);
      advice = advice.empty() ? trained.advice(k) : advice;
    }
  }
  std::vector notes{exemption_note(trained.limits, trained.training.returned), advice,
                    sight_note(trained)};
  std::erase(notes, "");
  section.note = fmt::format("{}", fmt::join(notes, " "));
}

void add_costs(Sheet& sheet, const std::string& rows, const model::Trial& trial) {
  const auto add = [&](const char* measure, double returned, double unconstrained) {
    Row& row = sheet.rows.emplace_back();
    row.emplace_back(rows + measure);
    row.push_back(rate_cell(returned));
    row.push_back(rate_cell(unconstrained));
    row.emplace_back(fmt::format("{:+.4f}", returned - unconstrained));
  };
  if (trial.unconstrained) {
    add(" accuracy", trial.returned.accuracy(), trial.unconstrained->accuracy());
    if (!std::isnan(trial.returned.auc)) {
      add(" AUC", trial.returned.auc, trial.unconstrained->auc);
    }
    add(" loss", trial.returned.loss, trial.unconstrained->loss);
  }
}

}  // namespace

std::string headline_of(const model::Trained& trained) {
  const std::ptrdiff_t count = std::ssize(trained.limits);
  if (count == 0) {
    return "";
  }
  const auto is_met = [&](const Limit& limit) { return trained.meets(limit); };
  std::string text = how_many(std::ranges::count_if(trained.limits, is_met), count, "met") +
                     " on the training rows";
  if (const std::optional<Performance>& free = trained.training.unconstrained) {
    text += fmt::format(", with an accuracy of {:.4f} against {:.4f} without limits",
                        trained.training.returned.accuracy(), free->accuracy());
  }
  if (trained.held_out) {
    text += ". " + how_many_certified(trained.certificates);
  }
  const bool covers_all = exempt_groups(trained.limits, trained.training.returned).empty();
  return text + (covers_all ? "." : ". Some groups are exempt.");
}

std::vector<Section> rate_sections(const model::Trained& trained) {
  std::vector<Section> sections;
  add_groups(sections, "Training rows", trained.training.returned);
  if (trained.held_out) {
    add_groups(sections, "Held-out rows", trained.held_out->returned);
  }
  return sections;
}

std::vector<Section> limit_sections(const model::Trained& trained) {
  std::vector<Section> sections;
  if (!trained.limits.empty()) {
    add_limits(sections, trained);
  }
  if (trained.training.unconstrained) {
    Section& costs = add_section(sections, "What the limits cost",
                                 {"measure", "with limits", "unconstrained", "change"});
    add_costs(costs.sheet, "training", trained.training);
    if (trained.held_out) {
      add_costs(costs.sheet, "held-out", *trained.held_out);
    }
  }
  return sections;
}

std::vector<Section> sections_of(const Performance& performance, std::span<const Limit> limits) {
  std::vector<Section> sections;
  add_groups(sections, "Labelled rows", performance);
  if (!limits.empty()) {
    Section& section = add_section(sections, "Limits", {"limit", "value", "met"});
    for (const Limit& limit : limits) {
      add_limit(section.sheet, limit, performance);
    }
    section.note = exemption_note(limits, performance);
  }
  return sections;
}

std::string headline_of(const model::Audit& audit) {
  const auto is_met = [&](const Limit& limit) {
    return limit.allows(limit.value(audit.performance.outcomes));
  };
  if (audit.limits.empty()) {
    return "There is no limit to test.";
  }
  return fmt::format(
      "{} on these {} rows. {}.",
      how_many(std::ranges::count_if(audit.limits, is_met), std::ssize(audit.limits), "met"),
      audit.performance.rows(), how_many_certified(audit.certificates));
}

std::vector<Section> sections_of(const model::Audit& audit) {
  std::vector<Section> sections;
  if (!audit.limits.empty()) {
    Section& section =
        add_section(sections, fmt::format("Limits, at confidence {}", audit.confidence),
                    {"limit", "value", "met", "bound", "verdict"});
    for (std::size_t k = 0; k < audit.limits.size(); ++k) {
      add_limit(section.sheet, audit.limits[k], audit.performance);
      add_certificate(section.sheet, audit.certificates[k]);
    }
    section.note = exemption_note(audit.limits, audit.performance);
  }
  add_groups(sections, "Audited rows", audit.performance);
  return sections;
}

std::string summary_of(const model::Trained& trained, std::size_t most_rows) {
  std::string text = text_of(limit_sections(trained), most_rows);
  for (const std::string& warning : trained.warnings) {
    text += "\nWarning: " + warning + "\n";
  }
  return text + text_of(rate_sections(trained), most_rows);
}

}  // namespace pmqs::host::report
