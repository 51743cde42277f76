#pragma once

#include "host/model/requirement.hpp"

namespace pmqs::host::model {

/// The groups in which rates are measured. A row whose value is missing is in no group.
struct Grouping {
  std::string name;  ///< empty for all rows
  RowGroups groups;
  std::vector<std::string> within;     ///< for each group, that of the column `within`; or empty
  std::vector<std::uint32_t> classes;  ///< each is the positive one in turn
};

/// For each of the tables: all rows as one group, then the groups that the requirements name, then
/// the rows that are shown and the rest. All get the groups of any, matched regardless of letter
/// case. Groups by a column that the first table lacks are left out.
std::vector<std::vector<Grouping>> groupings_of(std::span<const Table* const> tables,
                                                const Description& description,
                                                std::size_t class_count);

/// Refuses a table that lacks a column of the groups.
void require_groups(const Table& table, const Description& description);

/// A column that the requirement's groups need, and that the table lacks.
std::optional<std::string> absent_column(const Table& table, const Requirement& requirement);

}  // namespace pmqs::host::model
