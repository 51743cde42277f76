#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/data/selector.hpp"
#include "pmqs/rates.hpp"

/// Measures the rates and limits that pmqs/rates.hpp defines.
namespace pmqs::host::model {

/// Beside 0 and 1 among labels: a row that no rate counts.
inline constexpr std::uint8_t unlabelled = 2;

/// A limit as the user wrote it.
struct Requirement {
  std::string rate;
  std::string by;  ///< empty for all rows together
  bool is_ratio = false;
  double level = 0;
  double min_rows = 0;  ///< a group with fewer of the rows that the rate counts is not limited
};

using rates::Fraction;

/// The predictions in one group.
struct Outcomes {
  std::string by;     ///< the column; empty for all rows
  std::string group;  ///< such as "sex=F"
  rates::Confusion cells = {};

  [[nodiscard]] Fraction rate(std::string_view name) const {
    return rates::definition_of(name).of(cells);
  }
  [[nodiscard]] double rows() const { return cells[0] + cells[1] + cells[2] + cells[3]; }
};

/// A requirement, spelled out on the groups.
struct Limit {
  using Form = rates::Form;

  std::string name;
  Form form = Form::cap;
  double level = 0;
  std::string rate;
  std::vector<std::size_t> groups;  ///< positions among the outcomes

  [[nodiscard]] std::vector<Fraction> fractions(std::span<const Outcomes> outcomes) const;
  /// Over the groups that have rows. NaN if too few have, or if one lacks the class it counts.
  [[nodiscard]] double value(std::span<const Outcomes> outcomes) const;
  [[nodiscard]] bool allows(double found) const {
    return form == Form::ratio ? found >= level : found <= level;
  }
};

/// The rows of a table by one column. A row whose value is missing is in no group.
struct Grouping {
  static constexpr std::uint32_t no_group = UINT32_MAX;

  std::string by;
  RowGroups groups;
};

/// All rows as one group, then the groups of each column that a requirement names, then the rows
/// that `shown` selects and the rest. A column that the table lacks is left out.
std::vector<Grouping> groupings_of(const Table& table, std::span<const Requirement> requirements,
                                   const std::optional<Selector>& shown);

/// Gives both the groups of either, in the same order. Letter case does not matter.
void unite(std::vector<Grouping>& first, std::vector<Grouping>& second);

/// A model on a set of rows.
struct Performance {
  std::vector<Outcomes> outcomes;  ///< the first is of all labelled rows
  double loss = 0;                 ///< the mean logistic loss of the scores

  [[nodiscard]] double rows() const { return outcomes[0].rows(); }
  [[nodiscard]] double accuracy() const { return 1 - outcomes[0].rate("error").value(); }
};

/// A row is predicted positive if its score is above the threshold. Each rank gives its own rows.
Performance performance_of(std::span<const double> scores, double threshold, const RowMask& labels,
                           std::span<const Grouping> groupings, const Ranks& ranks = {});

/// Spells the requirements out over the groups that have enough rows. One whose column is absent is
/// left out.
std::vector<Limit> limits_of(std::span<const Requirement> requirements,
                             std::span<const Outcomes> outcomes);

}  // namespace pmqs::host::model
