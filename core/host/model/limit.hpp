#pragma once

#include "host/model/performance.hpp"

namespace pmqs::host::model {

using rates::Fraction;

/// A requirement on one group, or on the groups that it compares.
struct Limit {
  using Form = rates::Form;

  std::string name;
  Form form = Form::cap;
  double level = 0;
  std::string rate;
  std::vector<std::size_t> groups;  ///< positions among the outcomes
  std::size_t requirement = 0;      ///< the position of the one that it comes from

  /// Over the groups that have rows. NaN if too few have, or if one lacks the class it counts. The
  /// precision of no positive predictions is 0.
  [[nodiscard]] double value(std::span<const Outcomes> outcomes) const;
  [[nodiscard]] bool allows(double found) const {
    return rates::is_from_below(form) ? found >= level : found <= level;
  }
};

/// Expands the requirements to the groups that have enough rows. One whose column is absent is
/// left out.
std::vector<Limit> limits_of(std::span<const Requirement> requirements,
                             std::span<const Outcomes> outcomes);

}  // namespace pmqs::host::model
