#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "pmqs/loss.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs {

/// Up to `pack_size` rows of one stratum. A short pack repeats its last row.
struct RowPack {
  Index stratum;
  Samples rows;

  /// `of_row(row number)` for each row.
  template <class OfRow>
  [[nodiscard]] PerRow each(const OfRow& of_row) const {
    PerRow found;
    for (Index k = 0; k < pack_size; ++k) {
      found[k] = of_row(rows[std::min(k, std::ssize(rows) - 1)]);
    }
    return found;
  }

  /// 1 for the rows in the set, −1 for the others.
  [[nodiscard]] PerRow signs(const RowSet& set) const {
    return each([&](std::uint64_t row) { return 2 * set.contains[row] - 1; });
  }
};

/// A problem on the host's data whose terms depend on a row a only through the margin aᵀx. It runs
/// on the host's vector kernels, and gets gradients and Hessians from `losses`. Its strata are
/// Stratum::of_rows, and the objective has the ridge l2/2 ‖x‖².
class MarginOracle : public Oracle, public Hessians, public MarginModel, public RowCurvatures {
 public:
  MarginOracle(Data& data, Index constraint_count, double l2)
      : data_(data), functions_(1 + constraint_count), l2_(l2) {}

  /// Sets the rows' terms in each function that has some: the objective first. They arrive as zero.
  virtual void losses(const RowPack& pack, const Loss& margin, std::span<Loss> terms) const = 0;

  void add_samples(VectorIn x, Index stratum, Samples rows, double weight,
                   Evaluation sum) const final {
    Workspace& work = workspace(rows);
    data_.multiply(rows, x, work.margins.head(std::ssize(rows)));
    for_each_term(stratum, rows, work.margins, work,
                  [&](Index function, Index first, Index count, const Loss& term) {
                    sum.values[function] += weight * term.value.head(count).sum();
                    work.slopes_of(function, first) = weight * term.slope;
                  });
    add_gradients(rows, work, sum);
  }

  void add_sample_remainders(VectorIn x, VectorIn anchor, Index stratum, Samples rows,
                             double weight, Evaluation sum) const final {
    Workspace& work = workspace(rows);
    data_.multiply(rows, x, work.margins.head(std::ssize(rows)));
    data_.multiply(rows, anchor, work.anchor_margins.head(std::ssize(rows)));
    for_each_term(stratum, rows, work.margins, work,
                  [&](Index function, Index first, Index count, const Loss& term) {
                    sum.values[function] += weight * term.value.head(count).sum();
                    work.slopes_of(function, first) = weight * term.slope;
                  });
    for_each_term(stratum, rows, work.anchor_margins, work,
                  [&](Index function, Index first, Index count, const Loss& term) {
                    const auto move = (work.margins - work.anchor_margins).segment(first, count);
                    sum.values[function] -= weight * (term.value.head(count).sum() +
                                                      move.dot(term.slope.head(count).matrix()));
                    work.slopes_of(function, first) -= weight * term.slope;
                  });
    add_gradients(rows, work, sum);
  }

  void add_sample_hessians(VectorIn x, Index stratum, Samples rows, double weight,
                           HessianSink& sum) const final {
    Workspace& work = workspace(rows);
    work.features.resize(x.size());
    data_.multiply(rows, x, work.margins.head(std::ssize(rows)));
    for_each_term(stratum, rows, work.margins, work,
                  [&](Index function, Index first, Index count, const Loss& term) {
                    for (Index k = 0; k < count; ++k) {
                      if (term.curvature[k] != 0) {
                        data_.copy_row(rows[first + k], work.features);
                        sum.add_outer(function, weight * term.curvature[k], work.features);
                      }
                    }
                  });
  }

  [[nodiscard]] Form curvature_form() const final { return {1, l2_}; }

  void find_curvatures(VectorIn x, VectorIn multipliers, Index stratum, Samples rows, double weight,
                       Eigen::Map<Matrix> curvatures) const final {
    Workspace& work = workspace(rows);
    data_.multiply(rows, x, work.margins.head(std::ssize(rows)));
    curvatures.setZero();
    for_each_term(stratum, rows, work.margins, work,
                  [&](Index function, Index first, Index count, const Loss& term) {
                    const double share = weight * (function == 0 ? 1 : multipliers[function - 1]);
                    curvatures.col(0).segment(first, count).array() +=
                        share * term.curvature.head(count);
                  });
  }

  void add_deterministic(VectorIn x, Evaluation sum) const final { add_ridge(x, sum); }

  void add_deterministic_remainders(VectorIn x, VectorIn anchor, Evaluation sum) const final {
    add_ridge(x - anchor, sum);
  }

  void add_deterministic_hessians(VectorIn /*x*/, HessianSink& sum) const final {
    sum.add_identity(0, l2_);
  }

  [[nodiscard]] double ridge_weight() const final { return l2_; }

 protected:
  [[nodiscard]] const Data& data() const { return data_; }

 private:
  /// One for each thread. It has room for whole packs, and only grows.
  struct Workspace {
    Vector margins;
    Vector anchor_margins;
    Matrix slopes;  ///< rows by functions
    Vector features;
    std::vector<Loss> terms;

    Eigen::Map<PerRow> slopes_of(Index function, Index first) {
      return Eigen::Map<PerRow>(&slopes(first, function));
    }
  };

  [[nodiscard]] Workspace& workspace(Samples rows) const {
    thread_local Workspace work;
    const Index size = std::max(std::ssize(rows) + pack_size, work.margins.size());
    work.margins.resize(size);
    work.anchor_margins.resize(size);
    work.slopes.resize(size, functions_);
    work.terms.resize(functions_);
    return work;
  }

  /// Calls use(function, first row, count of rows, term) for each pack and function.
  template <class Use>
  void for_each_term(Index stratum, Samples rows, Vector& margins, Workspace& work,
                     const Use& use) const {
    const Index size = std::ssize(rows);
    margins.segment<pack_size>(size).setConstant(size > 0 ? margins[size - 1] : 0);
    Loss margin{.slope = PerRow::Ones(), .kernels = &data_};
    for (Index first = 0; first < size; first += pack_size) {
      const Index count = std::min(pack_size, size - first);
      margin.value = margins.segment<pack_size>(first);
      std::ranges::fill(work.terms, zero_);
      losses({stratum, rows.subspan(first, count)}, margin, work.terms);
      for (Index function = 0; function < functions_; ++function) {
        use(function, first, count, work.terms[function]);
      }
    }
  }

  void add_gradients(Samples rows, const Workspace& work, Evaluation& sum) const {
    for (Index function = 0; function < functions_; ++function) {
      const auto slopes = work.slopes.col(function).head(std::ssize(rows));
      if (slopes.cwiseAbs().sum() != 0) {
        data_.add_rows(rows, slopes, sum.gradients.col(function));
      }
    }
  }

  template <class Expression>
  void add_ridge(const Expression& x, Evaluation& sum) const {
    if (l2_ != 0) {
      sum.values[0] += l2_ / 2 * wide_sum(x.cwiseAbs2());
      wide_assign(sum.gradients.col(0), sum.gradients.col(0) + l2_ * x);
    }
  }

  Data& data_;
  Index functions_;
  double l2_;
  Loss zero_;
};

}  // namespace pmqs
