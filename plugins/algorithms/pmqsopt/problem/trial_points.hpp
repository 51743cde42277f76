#pragma once

#include "pmqs/projector.hpp"
#include "pmqs/random.hpp"

namespace pmqs::pmqsopt {

inline Vector normal_vector(Random& random, Index size) {
  Vector drawn(size);
  for (double& entry : drawn) {
    entry = random.normal();
  }
  return drawn;
}

inline Vector projected(Projector& projector, Vector point) {
  projector.project(point);
  return point;
}

/// A point outside X0 comes back as in a mirror, so that it does not stay on the edge.
inline Vector mirrored(Projector& projector, const Vector& point) {
  return projected(projector, 2 * projected(projector, point) - point);
}

}  // namespace pmqs::pmqsopt
