#include "host/sampling/joined_hessians.hpp"

namespace pmqs::host {

void JoinedHessians::add_identity(Index function, double weight) {
  terms_.push_back({Kind::identity, function, weight, 0});
}

void JoinedHessians::add_diagonal(Index function, double weight, VectorIn diagonal) {
  keep(Kind::diagonal, function, weight, diagonal);
}

void JoinedHessians::add_outer(Index function, double weight, VectorIn factor) {
  keep(Kind::outer, function, weight, factor);
}

void JoinedHessians::keep(Kind kind, Index function, double weight, VectorIn vector) {
  terms_.push_back({kind, function, weight, vector.size()});
  entries_.insert(entries_.end(), vector.data(), vector.data() + vector.size());
}

void JoinedHessians::add_all_to(HessianSink& sum, const Ranks& ranks) const {
  const std::vector<double> entries = ranks.join(entries_);
  const double* next = entries.data();
  for (const auto& [kind, function, weight, size] : ranks.join(terms_)) {
    if (kind == Kind::identity) {
      sum.add_identity(function, weight);
    } else if (kind == Kind::diagonal) {
      sum.add_diagonal(function, weight, VectorView(next, size));
    } else {
      sum.add_outer(function, weight, VectorView(next, size));
    }
    next += size;
  }
}

}  // namespace pmqs::host
