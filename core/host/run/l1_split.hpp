#pragma once

#include <string>
#include <vector>

#include "pmqs/projector.hpp"
#include "pmqs/shape.hpp"

namespace pmqs::host {

/// Σ weight · |x − center|.
struct L1Term {
  Vector weights;
  Vector centers;
};

/// Variables z in which an l1 term is linear, and in which its kinks are bounds of X0.
///
/// An x_j that may lie on either side of its centre is the sum of z_j ≥ center_j and of a further
/// variable that is at most 0. Those follow the first n. Any other x_j is z_j.
class L1Split {
 public:
  /// `domain` is X0, and must outlive the split.
  L1Split(L1Term term, const Polyhedron& domain);

  /// X0 in z, as a manifest's `projector`.
  [[nodiscard]] std::string projector_json() const;
  [[nodiscard]] Shape shape_in_z(Shape shape) const;
  void add_names(std::vector<std::string>& names) const;

  [[nodiscard]] Index x_size() const { return term_.weights.size(); }
  [[nodiscard]] Vector z_of(VectorIn x) const;
  [[nodiscard]] Vector x_of(VectorIn z) const;
  /// Makes z stand for x, with no variable on both sides of its centre. Entries that do so already
  /// keep their bits.
  void move_to(VectorIn x, VectorOut z) const;

  /// The term, which is at least that of x, and its gradient.
  [[nodiscard]] double value(VectorIn z) const { return slopes_.dot(z - origin_); }
  [[nodiscard]] const Vector& slopes() const { return slopes_; }

  /// Adds gradients by x to gradients by z.
  void add_gradients(const Matrix& by_x, Eigen::Map<Matrix> by_z) const;

 private:
  [[nodiscard]] double joined(VectorIn z, Index k) const;

  L1Term term_;
  Polyhedron domain_;
  std::vector<Index> split_;  ///< the j of each further variable
  Vector lower_;
  Vector upper_;
  Vector slopes_;
  Vector origin_;
};

}  // namespace pmqs::host
