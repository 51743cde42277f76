#pragma once

#include <algorithm>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "pmqs/abi.h"
#include "pmqs/views.hpp"

namespace pmqs {

inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// A population that the host samples from.
struct Stratum {
  std::string name;
  std::int64_t size = 0;
  std::int64_t row_set = 0;

  /// A sample is an index below `size`.
  static Stratum finite(std::string name, std::int64_t size) { return {std::move(name), size, 0}; }
  /// A sample is the number of a row of the data.
  static Stratum of_rows(std::string name, pmqs_row_set rows) {
    return {std::move(name), rows.size, rows.id};
  }
  /// A sample is a random 64-bit key, from which the problem draws ξ.
  static Stratum stream(std::string name) { return {std::move(name), PMQS_STREAM, 0}; }

  [[nodiscard]] bool is_stream() const { return size == PMQS_STREAM; }
};

struct Constraint {
  std::string name;
  double modulus = unknown;  ///< L_i: G_i(·, ξ) + L_i/2 ‖·‖² is convex
  bool equality = false;     ///< g_i = 0 in place of g_i ≤ 0
};

/// The constants of the paper's assumptions (A3), (A4) and (A6).
struct Bounds {
  double objective_modulus = unknown;    ///< L_0
  double constraint_norm = unknown;      ///< ν_g ≥ ‖G(x, ξ)‖
  double constraint_gradient = unknown;  ///< κ_g ≥ ‖∇G_i(x, ξ)‖
  double radius = infinity;              ///< they hold where every |x_j| is at most this
};

/// What a problem declares about itself. Only `dimension` is required.
struct Shape {
  Index dimension = 0;
  std::vector<std::string> names = {};  ///< of the variables; by default "1", "2", …
  std::vector<Constraint> constraints = {};
  std::vector<Stratum> strata = {};
  Bounds bounds = {};
  std::vector<double> start = {};  ///< the default of the manifest's `start`
  std::string projector = {};      ///< the default of the manifest's `projector`, in JSON
  /// What a call of the oracle costs beyond its samples, as a number of samples. `auto` avoids
  /// smaller batches where it can.
  double call_cost = 0;

  [[nodiscard]] Index constraint_count() const { return std::ssize(constraints); }
  [[nodiscard]] Index function_count() const { return 1 + constraint_count(); }
  [[nodiscard]] bool has_stream() const { return std::ranges::any_of(strata, &Stratum::is_stream); }
};

}  // namespace pmqs
