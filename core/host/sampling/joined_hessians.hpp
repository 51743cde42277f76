#pragma once

#include <vector>

#include "host/ranks/ranks.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs::host {

/// Keeps one rank's terms, so that every rank can be given those of all.
class JoinedHessians final : public HessianSink {
 public:
  void add_identity(Index function, double weight) override;
  void add_diagonal(Index function, double weight, VectorIn diagonal) override;
  void add_outer(Index function, double weight, VectorIn factor) override;

  /// In the order of the ranks.
  void add_all_to(HessianSink& sum, const Ranks& ranks) const;

 private:
  enum class Kind : std::uint8_t { identity, diagonal, outer };
  struct Term {
    Kind kind;
    Index function;
    double weight;
    Index size;
  };

  void keep(Kind kind, Index function, double weight, VectorIn vector);

  std::vector<Term> terms_;
  std::vector<double> entries_;
};

}  // namespace pmqs::host
