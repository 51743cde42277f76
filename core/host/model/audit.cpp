#include "host/model/audit.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/model/json_parts.hpp"
#include "host/model/new_labels.hpp"
#include "host/text/log.hpp"

namespace pmqs::host::model {
namespace {

bool has_only_0_and_1(const Column& column) {
  bool holds = !column.is_text();
  column.values.for_each_stored(
      [&](std::size_t, double value) { holds &= value == 0 || value == 1; });
  return holds;
}

/// The column holds values of the label, or else 1 for positive and 0 for negative.
std::vector<std::uint32_t> predicted_classes(Label label, const Table& table,
                                             const std::string& name) {
  const Column column = table.column(name, "the predictions");
  if (table.position(name, "") == table.position(label.column, "the label")) {
    throw InputError(fmt::format(R"("{}" is the label; name the column of the predictions)", name));
  }
  label.column = name;
  Labels found = labels_of(label, table);
  const bool is_binary = label.class_names().size() == 2;
  if (is_binary && (label.at_least || !found.unknown.empty()) && has_only_0_and_1(column)) {
    label = {name, {}, 1, {}, {}};
    found = labels_of(label, table);
  }
  if (!found.unknown.empty()) {
    const std::size_t row = std::ranges::find(found.classes, unlabelled) - found.classes.begin();
    throw InputError(fmt::format(
        R"({}: column "{}" has {}, which is no class; give each row one of the label's values{})",
        table.file, name,
        std::isnan(column.values[row]) ? "an empty cell"
                                       : '"' + value_name(column, column.values[row]) + '"',
        is_binary ? ", or 0 or 1, and turn scores into decisions first" : ""));
  }
  return std::move(found.classes);
}

void require_measured(const Description& description, std::span<const Limit> limits) {
  for (std::size_t k = 0; k < description.requirements.size(); ++k) {
    if (std::ranges::count(limits, k, &Limit::requirement) == 0) {
      throw InputError(fmt::format(
          R"(the limit on {} has too few groups to measure; name a column with two values or more in "by", or lower "min_rows")",
          description.requirements[k].rate));
    }
  }
}

}  // namespace

Audit audit_of(const DataOptions& options, const LabelledRows& rows, const std::string& column,
               const Field& limits, double confidence) {
  const Table& table = rows.table;
  const Label label = label_of(options, rows, {});
  Description description;
  description.requirements = requirements_from(limits, label);
  require_groups(table, description);
  const std::size_t classes = rows.classes.names.size();
  Audit audit{table.file, column, {}, {}, {}, confidence};
  audit.performance = performance_of(
      predicted_classes(label, table, column),
      {rows.classes, table.weights, groupings_of(std::array{&table}, description, classes)[0]});
  const std::vector<Outcomes>& outcomes = audit.performance.outcomes;
  if (classes == 2 && outcomes[0].rate("true_positive").value() <
                          outcomes[0].rate("false_positive").value() - 0.1) {
    log::warning(fmt::format(
        R"(the predictions in "{}" are worse than chance; check that they name the classes as the label does)",
        column));
  }
  audit.limits = limits_of(description.requirements, outcomes);
  require_measured(description, audit.limits);
  for (const Limit& limit : audit.limits) {
    std::vector<Sample> seen;
    seen.reserve(limit.groups.size());
    for (const std::size_t group : limit.groups) {
      seen.emplace_back(outcomes[group], limit.rate);
    }
    audit.certificates.push_back(certify(limit, seen, risk_of_each(audit.limits, confidence)));
  }
  return audit;
}

}  // namespace pmqs::host::model
