#pragma once

#include <string>

#include "host/run/assembly.hpp"

namespace pmqs::host {

/// The problem's shape, and its functions at one point on fixed samples. It shows a change that no
/// manifest does: in the plugin's code, or in a file that the plugin reads itself.
class ProblemProbe {
 public:
  ProblemProbe() = default;
  /// At the algorithm's answer.
  explicit ProblemProbe(const Assembly& assembly);

  void keep_state(State& state) { state(shape_, x_, values_, slopes_); }

  /// Each is empty if the problem is as it was. The second needs the problem's state restored.
  [[nodiscard]] std::string change_of_shape(const Assembly& assembly) const;
  [[nodiscard]] std::string change_of_functions(const Assembly& assembly) const;

 private:
  /// A large model's slopes would cost too much.
  void measure(const Assembly& assembly, bool with_slopes);

  std::string shape_;
  Vector x_;
  Vector values_;  ///< empty if the problem is not finite at x
  Vector slopes_;  ///< the gradients' norms
};

}  // namespace pmqs::host
