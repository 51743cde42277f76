#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/page/plot.hpp"

namespace pmqs::host::report {

struct Tick {
  double value;
  std::string label = {};     ///< empty for a minor tick
  std::string exponent = {};  ///< raised after the label
};

/// Resolves `automatic`. Values without a positive one among them are always linear.
Scale scale_for(std::span<const double> values, Scale wanted);

/// Maps finite values to [0, 1]. A logarithmic axis that is given zeros or negative values keeps a
/// floor for them, apart from the rest.
class Axis {
 public:
  /// `scale` is one that scale_for returned for these values, or for some of them.
  Axis(std::span<const double> values, Scale scale);

  [[nodiscard]] double share(double value) const;
  [[nodiscard]] std::vector<Tick> ticks() const;

  /// The share at which the axis is broken above its floor; 0 without a floor.
  [[nodiscard]] double break_share() const;

 private:
  bool logarithmic_;
  double low_;  ///< the ends, in decades if logarithmic
  double high_;
  std::string floor_label_;  ///< empty without a floor
};

}  // namespace pmqs::host::report
