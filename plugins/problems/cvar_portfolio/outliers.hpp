// Finds the single returns that no market made: codes for gaps, splits, and changes of unit.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "columns.hpp"

namespace pmqs::portfolio {

/// Codes such as −99.99 may have been rescaled with the returns, and a real loss may be all nines
/// too. So any but the usual ones must lie well below all other losses in the table.
inline void refuse_missing_codes(const std::vector<Column>& columns) {
  const double worst_loss = std::ranges::min(columns, {}, &Column::least_but_nines).least_but_nines;
  for (const Column& column : columns) {
    const auto is_least = [&](double code) { return std::abs(column.least / code - 1) < 1e-7; };
    if (is_least(-99.99) || is_least(-0.9999) || is_least(-999) || is_least(-9999) ||
        (column.least < 1.5 * worst_loss && Column::is_all_nines(column.least))) {
      column.refuse("holds " + shown(column.least) +
                    ", which marks a missing return; remove those rows, or list the column in "
                    "data.drop");
    }
  }
}

/// A column's largest gain or loss.
struct Jump {
  double change;
  Index period;
  double factor;  ///< between the two prices, the higher over the lower

  /// `everything` is the size of a total loss: 1, or 100 in percent.
  Jump(const Column& returns, bool is_gain, double everything)
      : change(is_gain ? returns.most : returns.least),
        period(is_gain ? returns.row_of_most : returns.row_of_least),
        factor(std::pow(1 + change / everything, is_gain ? 1 : -1)) {}
};

/// For the returns that lie between prices. `place_of` takes a period.
template <class PlaceOf>
void check_price_jumps(const std::vector<Column>& returns, const PlaceOf& place_of, Host& host) {
  constexpr double beyond_markets = 50;
  for (const Column& column : returns) {
    const Jump jump =
        std::ranges::max({Jump(column, true, 1), Jump(column, false, 1)}, {}, &Jump::factor);
    const bool is_like_split =
        jump.factor > 1.5 && std::abs(jump.factor / std::round(jump.factor) - 1) < 0.06;
    const bool stands_out = std::log(jump.factor) > 15 * column.typical_size();
    const bool is_suspect = stands_out && (jump.factor > 4 || is_like_split);
    if (jump.factor < beyond_markets && !is_suspect) {
      continue;
    }
    const std::string finding = std::string(jump.change > 0 ? "rises" : "falls") +
                                " by a factor of " + shown(jump.factor) + " " +
                                place_of(jump.period) +
                                ", as at a change of unit or a split; give its prices in one unit, "
                                "adjusted for splits";
    if (jump.factor >= beyond_markets) {
      column.refuse(finding + ". If the move is real, give returns in place of prices");
    }
    host.log(LogLevel::warning, "column \"" + column.name + "\" " + finding);
  }
}

/// The same faults in given returns. Their unit is not known, so only gross ones can be told.
template <class PlaceOf>
void warn_of_return_jumps(const std::vector<Column>& columns, const PlaceOf& place_of, Host& host) {
  const double everything = std::ranges::min(columns, {}, &Column::least).least < -1 ? 100 : 1;
  for (const Column& column : columns) {
    const Jump gain(column, true, everything);
    const Jump loss(column, false, everything);
    const bool gains = gain.factor > 8 && gain.change > 100 * column.typical_size();
    if (gains || (loss.factor > 50 && -loss.change > 45 * column.typical_size())) {
      const Jump& jump = gains ? gain : loss;
      host.log(LogLevel::warning,
               "column \"" + column.name + "\" has a return of " + shown(jump.change) + " " +
                   place_of(jump.period) +
                   ", far beyond its others; check for a price that changes its unit, a split, or "
                   "a code for a missing return");
    }
  }
}

}  // namespace pmqs::portfolio
