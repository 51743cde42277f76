#pragma once

#include <map>
#include <string>
#include <vector>

#include "limit.hpp"
#include "training_rows.hpp"

namespace pmqs::classifier {

/// Of a cell's rows with a weight above 0: their number, and the sum, the sum of squares and the
/// largest of their weights.
struct CellSize {
  ByKind rows;
  ByKind weights;
  ByKind squares;
  ByKind heaviest;
};

/// The option "constraints", expanded to the groups and classes of the data.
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
  /// Without its name and its rates.
  static Limit terms_of(const Options& constraint) {
    Limit limit{pmqs::rates::read_terms(constraint), "", {}};
    if ((limit.compares() || constraint.has("within")) && !constraint.has("by")) {
      constraint.refuse(R"(compares groups, so it needs "by": the column that defines them)");
    }
    if (const double aim = limit.moved_inwards(limit.level, limit.margin); aim < 0 || aim > 1) {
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
      for (const std::string& rate : pmqs::rates::limited_by(terms.rate)) {
        add_limits(terms, rate, grouping, constraint);
      }
    }
  }

  /// One for each group or, in a comparison, for each set of groups.
  void add_limits(const Limit& terms, const std::string& rate, const Grouping& grouping,
                  const Options& constraint) {
    const std::vector<std::string> within = within_names(grouping, constraint);
    std::vector<pmqs::rates::Group> groups;
    std::vector<Rate> found;
    for (Index group = 0; group < std::ssize(within); ++group) {
      if (cell_size(grouping.first_cell + group).rows == ByKind{}) {
        continue;
      }
      const Rate& own = found.emplace_back(rate_of(rate, grouping, group));
      if (own.size == 0 && own.rows >= terms.min_rows) {
        constraint.refuse(
            "needs the rate " + own.name + ", which has no " +
            (own.counted.signs[0] == 0 ? "negative" : "positive") +
            R"( rows; merge that group into another, or leave it out with "min_rows")");
      }
      groups.push_back({groups.size(), own.group, within[group], own.rows});
    }
    const std::vector<pmqs::rates::GroupLimit> expanded = pmqs::rates::expand(
        terms, rate, pmqs::rates::shown_class(grouping.positive, rows_.class_names()),
        terms.compares() ? partition(constraint, "by").title : "", groups);
    if (expanded.empty()) {
      refuse_too_few(groups, rate, terms, constraint);
    }
    for (const auto& [name, ids] : expanded) {
      limits_.emplace_back(terms).name = name;
      variables_ += terms.compares() ? 1 : 0;
      for (const std::size_t id : ids) {
        limits_.back().rates.push_back(std::ssize(rates_));
        rates_.push_back(found[id]);
        functions_ += terms.compares() ? 2 : 1;
        check_size(constraint);
      }
    }
  }

  /// The host has the same limit, but sees the size only after the expansion, which takes long.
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

  [[noreturn]] static void refuse_too_few(const std::vector<pmqs::rates::Group>& present,
                                          const std::string& rate, const Limit& terms,
                                          const Options& constraint) {
    if (present.empty()) {
      constraint["by"].refuse("is missing in every row");
    }
    if (terms.compares() && present.size() == 1) {
      constraint["by"].refuse("has only the group \"" + present[0].name +
                              "\", so there is nothing to compare");
    }
    if (!constraint.has("min_rows")) {
      constraint["within"].refuse("has no value with two groups to compare; name another column");
    }
    constraint["min_rows"].refuse(std::string("leaves no ") +
                                  (terms.compares() ? "two groups" : "group") + " with a " + rate +
                                  " rate to limit; lower it");
  }

  /// Each group's value of the column "within". They are empty without that key.
  std::vector<std::string> within_names(const Grouping& grouping, const Options& constraint) {
    std::vector<std::string> names(grouping.groups.names.size());
    if (constraint.has("within")) {
      const Partition& outer = partition(constraint, "within");
      for (std::int64_t row = 0; row < rows_.count(); ++row) {
        if (const Index group = grouping.group_of(row); group < std::ssize(names)) {
          names[group] = outer.names[outer.of_row[row]];
        }
      }
    }
    return names;
  }

  [[nodiscard]] Rate rate_of(const std::string& name, const Grouping& grouping, Index group) const {
    const pmqs::rates::Definition& definition = pmqs::rates::definition_of(name);
    const CellSize& cell = cell_sizes_[grouping.first_cell + group];
    const auto with_no_positives = [&](const ByKind& sums) {
      return definition.of({0, sums[0], 0, sums[1]});
    };
    // How the numerator and the denominator change when a positive row, or a negative one, turns
    // to a positive prediction.
    const std::array gains{definition.of({1, -1, 0, 0}), definition.of({0, 0, 1, -1})};
    Rate rate{};
    rate.group = grouping.groups.names[group];
    rate.name = pmqs::rates::limit_name(
        Limit::Form::cap, name, pmqs::rates::shown_class(grouping.positive, rows_.class_names()),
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
    rate.effective_rows_per_weight = over_kinds(cell.weights) / over_kinds(cell.squares);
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
