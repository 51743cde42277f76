#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "pmqs/data.hpp"
#include "pmqs/rates.hpp"

namespace pmqs::classifier {

/// For the positive rows, then the negative ones.
using ByKind = std::array<double, 2>;

/// The rows in groups, with one class as the positive one. Each group is a cell, and so are the
/// rows in no group, though they have no rates. Cells are numbered across all groupings.
struct Grouping {
  Partition groups;  ///< without `of_row` for all rows together
  std::uint32_t positive;
  Index first_cell;

  [[nodiscard]] Index cell_count() const { return std::ssize(groups.names) + 1; }
  [[nodiscard]] Index group_of(std::uint64_t row) const {
    return groups.of_row == nullptr ? 0 : std::min<Index>(groups.of_row[row], cell_count() - 1);
  }
  [[nodiscard]] Index cell_of(std::uint64_t row) const { return first_cell + group_of(row); }

  /// The class that is positive for a row with this label.
  [[nodiscard]] std::uint32_t positive_for(std::uint32_t label) const {
    return positive == pmqs::rates::own_class ? label : positive;
  }
  /// The position in a ByKind.
  [[nodiscard]] Index kind_of(std::uint32_t label) const {
    return label == positive_for(label) ? 0 : 1;
  }
};

/// A sum of weights in one cell, as a function of those that are predicted positive there.
struct Count {
  double constant;
  ByKind signs;

  [[nodiscard]] double at(const ByKind& predicted) const {
    return constant + signs[0] * predicted[0] + signs[1] * predicted[1];
  }
};

/// One limited rate of one group: counted / among.
struct Rate {
  std::string name;
  std::string group;  ///< such as "sex=F"; empty for all rows
  Index cell;
  Count counted;
  Count among;
  bool is_precision;  ///< only then do the predictions change `among`
  double size;        ///< the weight that it is among; for precision, that of the positive rows
  double rows;        ///< how many have that weight; for precision, those of the group
  double share;       ///< of all rows that are in its group
  /// Σw / Σw². Times a sum of weights, it gives Kish's effective sample size.
  double effective_rows_per_weight;
  double heaviest;  ///< the largest weight among its rows

  /// The precision of no positive predictions is 0.
  [[nodiscard]] double at(const ByKind& predicted) const {
    const double all = among.at(predicted);
    return all > 0 ? counted.at(predicted) / all : 0;
  }

  /// level + (counted − level · among) / size, which is linear in the predictions. It equals the
  /// rate or, for precision, lies on the same side of `level` as the rate does.
  [[nodiscard]] Count linear(double level) const {
    const auto slope = [&](Index kind) {
      return (counted.signs[kind] - level * among.signs[kind]) / size;
    };
    return {(counted.constant + level * (size - among.constant)) / size, {slope(0), slope(1)}};
  }

  /// Such as "sex=F (12 negative rows)".
  [[nodiscard]] std::string group_and_rows() const {
    const char* kind = is_precision            ? ""
                       : counted.signs[0] == 0 ? " negative"
                       : counted.signs[1] == 0 ? " positive"
                                               : "";
    return group + " (" + std::to_string(static_cast<std::int64_t>(rows)) + kind +
           (rows == 1 ? " row)" : " rows)");
  }
};

/// A model's real rates: those of its 0-1 predictions on the training rows.
struct Measured {
  Vector rates;
  Vector among;  ///< the denominator of each rate
  Vector aims;   ///< for each limit: its level, moved inwards by its margin
};

/// A requirement's terms, on the rate of one group or the rates that it compares.
struct Limit : pmqs::rates::Terms {
  using Form = pmqs::rates::Form;

  std::string name;
  std::vector<Index> rates;

  [[nodiscard]] bool compares() const { return pmqs::rates::compares(form); }
  [[nodiscard]] bool is_from_below() const { return pmqs::rates::is_from_below(form); }

  [[nodiscard]] double moved_inwards(double from, double distance) const {
    return is_from_below() ? from + distance : from - distance;
  }
  /// How far a level is from the best value, which is 0 or 1.
  [[nodiscard]] double room_at(double at) const { return is_from_below() ? 1 - at : at; }

  /// Which of its rates are the lowest and the highest.
  [[nodiscard]] std::ranges::minmax_result<Index> extremes(const Vector& all_rates) const {
    return std::ranges::minmax(rates, {}, [&](Index k) { return all_rates[k]; });
  }

  [[nodiscard]] double value(const Vector& all_rates) const {
    const auto [lowest, highest] = extremes(all_rates);
    return pmqs::rates::bounded_value(form, all_rates[lowest], all_rates[highest]);
  }

  /// Above 0 if the value is on the wrong side of `allowed`.
  [[nodiscard]] double excess(double found, double allowed) const {
    return is_from_below() ? allowed - found : found - allowed;
  }
};

}  // namespace pmqs::classifier
