#pragma once

#include <map>
#include <string>
#include <vector>

#include "limit.hpp"
#include "training_rows.hpp"

namespace pmqs::classifier {

/// The rows of a cell that have a weight.
struct CellSize {
  ByKind rows;
  ByKind weights;
  ByKind squares;
  ByKind heaviest;
};

/// The option "constraints", spelled out on the data.
class Requirements {
 public:
  /// Refuses limits that make a model of this many weights too large to train.
  Requirements(const Options& constraints, Data& data, const TrainingRows& rows, Index weights)
      : data_(data), rows_(rows), variables_(weights) {
    check_size(constraints);
    for (const Options& constraint : constraints.items()) {
      add(constraint);
    }
  }

  [[nodiscard]] const std::vector<Grouping>& groupings() const { return groupings_; }
  [[nodiscard]] const std::vector<Rate>& rates() const { return rates_; }
  [[nodiscard]] const std::vector<Limit>& limits() const { return limits_; }
  [[nodiscard]] Index cell_count() const { return std::ssize(cell_sizes_); }
  [[nodiscard]] const CellSize& cell_size(Index cell) const { return cell_sizes_[cell]; }

 private:
  using Form = Limit::Form;

  static Form form_of(const Options& constraint) {
    const bool compares = pmqs::rates::is_comparison(constraint["rate"].text());
    const Form from_below = compares ? Form::ratio : Form::floor;
    const std::string key = pmqs::rates::level_key(from_below);
    if (constraint.has(key) == constraint.has("at_most") ||
        constraint.has(compares ? "at_least" : "ratio_at_least")) {
      constraint.refuse(R"(needs exactly one of "at_most" and ")" + key + "\"" +
                        (compares ? "" : "; only a comparison of groups has a ratio"));
    }
    if ((compares || constraint.has("within")) && !constraint.has("by")) {
      constraint.refuse(R"(compares groups, so it needs "by": the column that defines them)");
    }
    return constraint.has(key) ? from_below : compares ? Form::gap : Form::cap;
  }

  /// Without its name and its rates.
  static Limit terms_of(const Options& constraint) {
    const Form form = form_of(constraint);
    Limit limit{"", form, constraint[pmqs::rates::level_key(form)].number(), 0, false, {}};
    if (constraint.has("margin")) {
      limit.has_auto_margin = constraint["margin"].is_text();
      limit.margin = limit.has_auto_margin ? 0 : constraint["margin"].number();
    }
    if (const double aim = limit.moved_inwards(limit.bound, limit.margin); aim < 0 || aim > 1) {
      constraint["margin"].refuse("moves the limit beyond 0 or 1; make it smaller");
    }
    return limit;
  }

  std::vector<std::uint32_t> classes_of(const Options& constraint) {
    if (!constraint.has("class")) {
      return pmqs::rates::default_classes(constraint["rate"].text(), rows_.class_count());
    }
    const Options name = constraint["class"];
    return {class_named(data_, name.is_text() ? name.text() : name.json(), name)};
  }

  void add(const Options& constraint) {
    const Limit terms = terms_of(constraint);
    for (const std::uint32_t positive : classes_of(constraint)) {
      const Grouping& grouping = grouping_of(constraint, positive);
      for (const std::string& rate : pmqs::rates::limited_by(constraint["rate"].text())) {
        add_limits(terms, rate, grouping, constraint);
      }
    }
  }

  /// One for each group or, in a comparison, for each set of groups.
  void add_limits(const Limit& terms, const std::string& rate, const Grouping& grouping,
                  const Options& constraint) {
    const std::string shown = pmqs::rates::shown_class(grouping.positive, rows_.class_names());
    const std::size_t before = limits_.size();
    for (const auto& [within, groups] : sets_of(grouping, constraint)) {
      std::vector<Rate> found;
      for (const Index group : groups) {
        add_if_limited(rate_of(rate, grouping, group), constraint, found);
      }
      for (std::size_t k = 0; k < found.size() && (!terms.compares() || found.size() > 1); ++k) {
        if (k == 0 || !terms.compares()) {
          limits_.emplace_back(terms).name = pmqs::rates::limit_name(
              terms.form, rate, shown,
              terms.compares() ? partition(constraint, "by").title : found[k].group, within);
        }
        limits_.back().rates.push_back(std::ssize(rates_));
        rates_.push_back(found[k]);
        variables_ += k == 0 && terms.compares() ? 1 : 0;
        functions_ += terms.compares() ? 2 : 1;
        check_size(constraint);
      }
    }
    if (limits_.size() == before) {
      refuse_too_few(grouping, rate, terms, constraint);
    }
  }

  /// The host has the same limit, but sees the size only when all is spelled out, which takes long.
  void check_size(const Options& place) const {
    constexpr Index most_gradient_entries = Index{1} << 28;
    if (variables_ > most_gradient_entries / functions_) {
      place.refuse(
          "makes the problem too large: " + std::to_string(variables_) + " variables times " +
          std::to_string(functions_) + " functions or more is above the limit of " +
          std::to_string(most_gradient_entries) +
          R"(; use fewer features, classes or groups, or give the limit a "class" or "min_rows")");
    }
  }

  static void add_if_limited(Rate rate, const Options& constraint, std::vector<Rate>& found) {
    if (constraint.has("min_rows") && rate.rows < constraint["min_rows"].number()) {
      return;
    }
    if (rate.size == 0) {
      constraint.refuse("needs the rate " + rate.name + ", which has no " +
                        (rate.counted.signs[0] == 0 ? "negative" : "positive") +
                        R"( rows; merge that group into another, or leave it out with "min_rows")");
    }
    found.push_back(std::move(rate));
  }

  [[noreturn]] void refuse_too_few(const Grouping& grouping, const std::string& rate,
                                   const Limit& terms, const Options& constraint) const {
    const std::vector<Index> present = groups_with_rows(grouping);
    if (present.empty()) {
      constraint["by"].refuse("is missing in every row");
    }
    if (terms.compares() && present.size() == 1) {
      constraint["by"].refuse("has only the group \"" + grouping.groups.names[present[0]] +
                              "\", so there is nothing to compare");
    }
    if (!constraint.has("min_rows")) {
      constraint["within"].refuse("has no value with two groups to compare; name another column");
    }
    constraint["min_rows"].refuse(std::string("leaves no ") +
                                  (terms.compares() ? "two groups" : "group") + " with a " + rate +
                                  " rate to limit; lower it");
  }

  [[nodiscard]] std::vector<Index> groups_with_rows(const Grouping& grouping) const {
    std::vector<Index> groups;
    for (Index group = 0; group < std::ssize(grouping.groups.names); ++group) {
      if (const ByKind rows = cell_sizes_[grouping.first_cell + group].rows;
          rows[0] + rows[1] > 0) {
        groups.push_back(group);
      }
    }
    return groups;
  }

  /// The groups that have rows, by the value of "within" that they share.
  std::vector<std::pair<std::string, std::vector<Index>>> sets_of(const Grouping& grouping,
                                                                  const Options& constraint) {
    if (!constraint.has("within")) {
      return {{"", groups_with_rows(grouping)}};
    }
    const Partition& outer = partition(constraint, "within");
    std::vector<std::uint32_t> outer_of_group(grouping.cell_count());
    for (std::int64_t row = 0; row < rows_.count(); ++row) {
      outer_of_group[grouping.group_of(row)] = outer.of_row[row];
    }
    std::vector<std::pair<std::string, std::vector<Index>>> sets(outer.names.size());
    for (const Index group : groups_with_rows(grouping)) {
      sets[outer_of_group[group]].first = outer.names[outer_of_group[group]];
      sets[outer_of_group[group]].second.push_back(group);
    }
    return sets;
  }

  [[nodiscard]] Rate rate_of(const std::string& name, const Grouping& grouping, Index group) const {
    const pmqs::rates::Definition& definition = pmqs::rates::definition_of(name);
    const CellSize& cell = cell_sizes_[grouping.first_cell + group];
    const auto with_no_positives = [&](const ByKind& sums) {
      return definition.of({0, sums[0], 0, sums[1]});
    };
    // What each part gains as a positive row, or a negative one, comes to be predicted positive.
    const std::array gains{definition.of({1, -1, 0, 0}), definition.of({0, 0, 1, -1})};
    Rate rate{};
    rate.group = grouping.groups.names[group];
    rate.name = pmqs::rates::limit_name(
        Form::cap, name, pmqs::rates::shown_class(grouping.positive, rows_.class_names()),
        rate.group);
    rate.cell = grouping.first_cell + group;
    rate.counted = {with_no_positives(cell.weights).count, {gains[0].count, gains[1].count}};
    rate.among = {with_no_positives(cell.weights).rows, {gains[0].rows, gains[1].rows}};
    rate.is_precision = definition.is_among_predictions();
    rate.size = rate.is_precision ? cell.weights[0] : rate.among.constant;
    const auto over_kinds = [&](const ByKind& sums) {
      return definition.among[0] * sums[0] + definition.among[2] * sums[1];
    };
    rate.rows = over_kinds(cell.rows);
    rate.share = (cell.rows[0] + cell.rows[1]) / static_cast<double>(data_.all_rows().size);
    rate.rows_per_weight = over_kinds(cell.weights) / over_kinds(cell.squares);
    rate.heaviest = std::max(over_kinds({cell.heaviest[0], 0}), over_kinds({0, cell.heaviest[1]}));
    return rate;
  }

  const Partition& partition(const Options& constraint, const char* key) {
    return partition_by(constraint[key].json(), constraint[key]);
  }

  const Partition& partition_by(const std::string& json, const Options& place) {
    if (!partitions_.contains(json)) {
      try {
        partitions_.emplace(json, data_.partition(json));
      } catch (const InputError& fault) {
        place.refuse(std::string("is not usable: ") + fault.what());
      }
    }
    return partitions_.at(json);
  }

  Partition groups_of(const Options& constraint) {
    if (!constraint.has("within")) {
      return constraint.has("by") ? partition(constraint, "by") : Partition{"", {""}};
    }
    partition(constraint, "within");  // so that a fault names its own key
    const Options by = constraint["by"];
    std::string list = "[" + constraint["within"].json();
    for (const Options& factor : by.is_list() ? by.items() : std::vector{by}) {
      list += "," + factor.json();
    }
    return partition_by(list + "]", by);
  }

  const Grouping& grouping_of(const Options& constraint, std::uint32_t positive) {
    Grouping grouping{groups_of(constraint), positive, cell_count()};
    for (const Grouping& known : groupings_) {
      if (known.groups.of_row == grouping.groups.of_row && known.positive == positive) {
        return known;
      }
    }
    cell_sizes_.resize(cell_sizes_.size() + grouping.cell_count());
    for (std::int64_t row = 0; row < rows_.count(); ++row) {
      const double weight = rows_.weight(row);
      const Index kind = grouping.kind_of(rows_.label(row));
      CellSize& cell = cell_sizes_[grouping.cell_of(row)];
      cell.rows[kind] += weight > 0 ? 1 : 0;
      cell.weights[kind] += weight;
      cell.squares[kind] += weight * weight;
      cell.heaviest[kind] = std::max(cell.heaviest[kind], weight);
    }
    return groupings_.emplace_back(std::move(grouping));
  }

  Data& data_;
  const TrainingRows& rows_;
  Index variables_;
  Index functions_ = 1;
  std::map<std::string, Partition> partitions_;  ///< by their JSON
  std::vector<Grouping> groupings_;
  std::vector<CellSize> cell_sizes_;
  std::vector<Rate> rates_;
  std::vector<Limit> limits_;
};

}  // namespace pmqs::classifier
