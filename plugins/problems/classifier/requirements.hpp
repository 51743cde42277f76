#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "pmqs/data.hpp"
#include "pmqs/error.hpp"
#include "pmqs/options.hpp"
#include "pmqs/rates.hpp"

namespace pmqs::classifier {

/// For the positive rows, then the negative ones.
using ByClass = std::array<double, 2>;

/// The rows by one column, or all in one group. Each group is a cell, and so are the rows whose
/// group is missing, though they have no rates. Cells are numbered across all groupings.
struct Grouping {
  std::string column;
  Groups groups;
  Index first_cell;

  [[nodiscard]] Index group_of(std::uint64_t row) const {
    return groups.of_row == nullptr ? 0 : groups.of_row[row];
  }
};

/// (constant + Σ over the classes of sign · predicted positives) / rows, within one cell.
struct Rate {
  std::string name;
  std::string group;  ///< such as "sex=F"; empty for all rows
  Index cell;
  ByClass signs;
  double constant;
  double rows;

  [[nodiscard]] double at(const std::vector<ByClass>& predicted) const {
    return (constant + signs[0] * predicted[cell][0] + signs[1] * predicted[cell][1]) / rows;
  }

  /// Such as "sex=F (12 negative rows)".
  [[nodiscard]] std::string group_and_rows() const {
    const char* counted = signs[0] == 0 ? " negative" : signs[1] == 0 ? " positive" : "";
    return group + " (" + std::to_string(static_cast<std::int64_t>(rows)) + counted +
           (rows == 1 ? " row)" : " rows)");
  }
};

struct Limit {
  using Form = pmqs::rates::Form;

  std::string name;
  Form form;
  double bound;
  double aim;  ///< the bound, moved inwards by the user's margin
  std::vector<Index> rates;

  /// Between the aim and perfection.
  [[nodiscard]] double room() const { return form == Form::ratio ? 1 - aim : aim; }

  /// Which of its rates are the lowest and the highest.
  [[nodiscard]] std::ranges::minmax_result<Index> extremes(const Vector& all_rates) const {
    return std::ranges::minmax(rates, {}, [&](Index k) { return all_rates[k]; });
  }

  [[nodiscard]] double value(const Vector& all_rates) const {
    const auto [lowest, highest] = extremes(all_rates);
    return pmqs::rates::bounded_value(form, all_rates[lowest], all_rates[highest]);
  }

  /// Above 0 if the value is on the wrong side of `level`.
  [[nodiscard]] double excess(double found, double level) const {
    return form == Form::ratio ? level - found : found - level;
  }
};

/// The option "constraints", spelled out on the data.
class Requirements {
 public:
  Requirements(const Options& constraints, Data& data) : data_(data) {
    for (const Options& constraint : constraints.items()) {
      add(constraint);
    }
  }

  [[nodiscard]] const std::vector<Grouping>& groupings() const { return groupings_; }
  [[nodiscard]] const std::vector<Rate>& rates() const { return rates_; }
  [[nodiscard]] const std::vector<Limit>& limits() const { return limits_; }
  [[nodiscard]] Index cell_count() const { return std::ssize(cell_sizes_); }
  [[nodiscard]] ByClass cell_size(Index cell) const { return cell_sizes_[cell]; }

  /// From the predicted positives in each cell, whole or in part.
  [[nodiscard]] Vector rates_at(const std::vector<ByClass>& predicted) const {
    Vector all(std::ssize(rates_));
    std::ranges::transform(rates_, all.begin(),
                           [&](const Rate& rate) { return rate.at(predicted); });
    return all;
  }

 private:
  void add(const Options& constraint) {
    const std::string rate = constraint["rate"].text();
    const std::vector<std::string> compared = pmqs::rates::compared_by(rate);
    const bool compares = !compared.empty();
    const bool ratio = constraint.has("ratio_at_least");
    if (ratio == constraint.has("at_most") || (ratio && !compares)) {
      constraint.refuse(compares ? R"(needs exactly one of "at_most" and "ratio_at_least")"
                                 : R"(needs "at_most"; only a comparison of groups has a ratio)");
    }
    if (compares && !constraint.has("by")) {
      constraint.refuse(R"(compares groups, so it needs "by": the column that defines them)");
    }
    const Grouping& grouping = grouping_of(constraint);
    const double bound = constraint[ratio ? "ratio_at_least" : "at_most"].number();
    const double margin = constraint.has("margin") ? constraint["margin"].number() : 0;
    const double aim = ratio ? bound + margin : bound - margin;
    if (aim < 0 || aim > 1) {
      constraint["margin"].refuse("moves the limit beyond 0 or 1; make it smaller");
    }
    if (!compares) {
      for (const Index each : add_rates(rate, grouping, constraint, 1)) {
        limits_.push_back({rates_[each].name, Limit::Form::cap, bound, aim, {each}});
      }
      return;
    }
    const Limit::Form form = ratio ? Limit::Form::ratio : Limit::Form::gap;
    for (const std::string& each : compared) {
      limits_.push_back({pmqs::rates::limit_name(form, each, grouping.column), form, bound, aim,
                         add_rates(each, grouping, constraint, 2)});
    }
  }

  [[noreturn]] static void refuse_group(const Options& constraint, const std::string& group,
                                        const char* absent) {
    constraint.refuse("needs a rate of the group " + group + ", which has no " + absent +
                      R"( rows; merge that group into another, or leave it out with "min_rows")");
  }

  /// One for each group that is limited. Refuses fewer than `fewest` of them.
  std::vector<Index> add_rates(const std::string& kind, const Grouping& grouping,
                               const Options& constraint, Index fewest) {
    const pmqs::rates::Definition& rate = pmqs::rates::definition_of(kind);
    // What the count gains as a positive row, or a negative one, comes to be predicted positive.
    const ByClass signs{rate.of({1, -1, 0, 0}).count, rate.of({0, 0, 1, -1}).count};
    const double min_rows = constraint.has("min_rows") ? constraint["min_rows"].number() : 0;
    const std::vector<std::string>& names = grouping.groups.names;
    const Index present = std::ssize(names) - std::ranges::count_if(names, Groups::is_missing);
    if (present < fewest) {
      constraint["by"].refuse(present == 0
                                  ? "is missing in every row"
                                  : "has only the group \"" +
                                        *std::ranges::find_if_not(names, Groups::is_missing) +
                                        "\", so there is nothing to compare");
    }
    std::vector<Index> added;
    for (Index group = 0; group < std::ssize(names); ++group) {
      const Index cell = grouping.first_cell + group;
      const auto [positives, negatives] = cell_sizes_[cell];
      const auto [constant, rows] = rate.of({0, positives, 0, negatives});
      if (Groups::is_missing(names[group]) || rows < min_rows) {
        continue;
      }
      const std::string place = grouping.column.empty() ? "" : grouping.column + "=" + names[group];
      if (rows == 0) {
        refuse_group(constraint, place, positives == 0 ? "positive" : "negative");
      }
      added.push_back(std::ssize(rates_));
      rates_.push_back({pmqs::rates::limit_name(Limit::Form::cap, kind, place), place, cell, signs,
                        constant, rows});
    }
    if (std::ssize(added) < fewest) {
      constraint["min_rows"].refuse(std::string("leaves ") + (added.empty() ? "no" : "only one") +
                                    " group with a " + kind + " rate to limit; lower it");
    }
    return added;
  }

  const Grouping& grouping_of(const Options& constraint) {
    const std::string column = constraint.has("by") ? constraint["by"].text() : "";
    if (const auto known = std::ranges::find(groupings_, column, &Grouping::column);
        known != groupings_.end()) {
      return *known;
    }
    Grouping grouping{column, {{""}}, cell_count()};
    try {
      grouping.groups = column.empty() ? grouping.groups : data_.groups(column);
    } catch (const InputError& fault) {
      constraint["by"].refuse(std::string("is not usable: ") + fault.what());
    }
    cell_sizes_.resize(cell_sizes_.size() + grouping.groups.names.size());
    const RowSplit classes = data_.classes();
    for (std::int64_t row = 0; row < classes.matching.size + classes.rest.size; ++row) {
      ++cell_sizes_[grouping.first_cell + grouping.group_of(row)][classes.rest.contains[row]];
    }
    return groupings_.emplace_back(std::move(grouping));
  }

  Data& data_;
  std::vector<Grouping> groupings_;
  std::vector<ByClass> cell_sizes_;
  std::vector<Rate> rates_;
  std::vector<Limit> limits_;
};

}  // namespace pmqs::classifier
