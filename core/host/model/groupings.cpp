#include "host/model/groupings.hpp"

#include <fmt/format.h>

#include "host/model/matching.hpp"

namespace pmqs::host::model {
namespace {

using Tables = std::span<const Table* const>;

/// Of the rows of one table after another.
RowGroups joint_groups(Tables tables, const Factor& factor) {
  RowGroups all = groups_of(*tables[0], factor);
  for (const Table* table : tables.subspan(1)) {
    const RowGroups own = groups_of(*table, factor);
    const Vocabulary known(all.names);
    std::vector<std::uint32_t> positions;
    for (const std::string& name : own.names) {
      positions.push_back(known.find(name).value_or(all.names.size()));
      if (positions.back() == all.names.size()) {
        all.names.push_back(name);
      }
    }
    for (const std::uint32_t group : own.of_row) {
      all.of_row.push_back(group == Partition::no_group ? group : positions[group]);
    }
  }
  return all;
}

Grouping grouping_of(Tables tables, const Requirement& requirement) {
  std::vector<RowGroups> parts;
  for (const Factor& factor : requirement.factors()) {
    parts.push_back(joint_groups(tables, factor));
  }
  Crossing found = crossed(parts, requirement.grouping_name(), tables[0]->ranks);
  Grouping grouping{requirement.grouping_name(), std::move(found.groups), {}, {}};
  for (std::size_t k = 0; !requirement.within.empty() && k < found.outermost.size(); ++k) {
    grouping.within.push_back(parts[0].names[found.outermost[k]]);
  }
  return grouping;
}

Grouping selected_and_rest(Tables tables, const Selector& selector) {
  Grouping grouping{selector.column + " (selected)", {sides_of(selector), {}}, {}, {}};
  for (const Table* table : tables) {
    for (const std::uint8_t selected : select_rows(*table, selector)) {
      grouping.groups.of_row.push_back(selected != 0 ? 0 : 1);
    }
  }
  return grouping;
}

void add_classes(Grouping& grouping, std::span<const std::uint32_t> classes) {
  for (const std::uint32_t each : classes) {
    if (std::ranges::count(grouping.classes, each) == 0) {
      grouping.classes.push_back(each);
    }
  }
}

std::vector<Grouping> joint_groupings(Tables tables, const Description& description,
                                      std::size_t class_count) {
  const std::vector<std::uint32_t> overall = rates::default_classes("error", class_count);
  std::vector<Grouping> all{{"", {{"all"}, {}}, {}, overall}};
  add_classes(all[0], rates::default_classes("", class_count));
  for (const Table* table : tables) {
    all[0].groups.of_row.resize(all[0].groups.of_row.size() + table->row_count);
  }
  for (const Requirement& each : description.requirements) {
    if (!absent_column(*tables[0], each)) {
      const auto known = std::ranges::find(all, each.grouping_name(), &Grouping::name);
      add_classes(known != all.end() ? *known : all.emplace_back(grouping_of(tables, each)),
                  each.classes);
    }
  }
  if (description.shown && find_column(*tables[0], description.shown->column)) {
    all.emplace_back(selected_and_rest(tables, *description.shown)).classes = overall;
  }
  return all;
}

}  // namespace

std::vector<std::vector<Grouping>> groupings_of(Tables tables, const Description& description,
                                                std::size_t class_count) {
  std::vector<std::vector<Grouping>> by_table(tables.size());
  for (Grouping& grouping : joint_groupings(tables, description, class_count)) {
    const std::vector<std::uint32_t> of_row = std::move(grouping.groups.of_row);
    grouping.groups.of_row.clear();
    auto next = of_row.begin();
    for (std::size_t k = 0; k < tables.size(); ++k) {
      const auto first =
          std::exchange(next, next + static_cast<std::ptrdiff_t>(tables[k]->row_count));
      by_table[k].emplace_back(grouping).groups.of_row.assign(first, next);
    }
  }
  return by_table;
}

void require_groups(const Table& table, const Description& description) {
  const auto refuse = [&](const std::string& column) {
    throw InputError(
        fmt::format(R"({}: the groups need the column "{}"; add it)", table.file, column));
  };
  if (description.shown && !find_column(table, description.shown->column)) {
    refuse(description.shown->column);
  }
  for (const Requirement& each : description.requirements) {
    if (const std::optional<std::string> column = absent_column(table, each)) {
      refuse(*column);
    }
  }
}

std::optional<std::string> absent_column(const Table& table, const Requirement& requirement) {
  for (const Factor& factor : requirement.factors()) {
    if (!find_column(table, factor.column)) {
      return factor.column;
    }
  }
  return std::nullopt;
}

}  // namespace pmqs::host::model
