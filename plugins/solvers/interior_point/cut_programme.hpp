#pragma once

#include <vector>

#include "pmqs/cut_solver.hpp"
#include "terms.hpp"

namespace pmqs::interior_point {

/// A subproblem with cuts as a quadratic programme. A term of several cuts has a variable of its
/// own, which lies above each of them. The first dense rows are the functions. A cut joins the
/// sparse rows if it has fewer non-zeros than there are cuts, and else the dense ones.
class CutProgramme {
 public:
  CutProgramme(const CutSubproblem& subproblem, const Polyhedron& domain)
      : subproblem_(subproblem),
        domain_(domain),
        lower_(domain.row_lower, domain.row_lower + domain.row_count),
        upper_(domain.row_upper, domain.row_upper + domain.row_count) {
    if (domain.row_count > 0) {
      starts_.assign(domain.starts, domain.starts + domain.row_count + 1);
      columns_.assign(domain.columns, domain.columns + starts_.back());
      values_.assign(domain.values, domain.values + starts_.back());
    }
    lay_out();
    Index variable = n_;
    for (Index i = 0; const pmqs_cut_function& function : subproblem.functions) {
      double value = function.value;
      for (const pmqs_cut_term& term : terms_of(function)) {
        if (term.cut_count == 1) {
          terms_.dense.col(i).head(n_) += gradient_of(*term.cuts);
          value -= term.cuts->error;
        } else {
          terms_.dense(variable, i) = add_cuts(term, variable);
          ++variable;
        }
      }
      penalise(terms_, i, value, i == 0 ? 1 : function.multiplier, i == 0 ? 0 : function.penalty,
               function.equality != 0);
      ++i;
    }
  }

  [[nodiscard]] const Terms& terms() const { return terms_; }

  /// The set with the sparse cuts. It borrows from this object.
  [[nodiscard]] Polyhedron polyhedron() const {
    return {domain_.dimension, domain_.lower,  domain_.upper,   std::ssize(lower_), lower_.data(),
            upper_.data(),     starts_.data(), columns_.data(), values_.data()};
  }

  /// Writes the constraints' multipliers, and the weights of the cuts.
  void read(const PolyhedralProgramme::Solution& solution, VectorOut multipliers) const {
    const double* sparse = solution.row_multipliers.data() + domain_.row_count;
    const double* dense = solution.dense_multipliers.data() + subproblem_.functions.size();
    for (Index i = 0; const pmqs_cut_function& function : subproblem_.functions) {
      const double found = i == 0 ? 1 : solution.dense_multipliers[i];
      const double multiplier = function.equality != 0 ? found : std::max(found, 0.0);
      if (i++ > 0) {
        multipliers[i - 2] = multiplier;
      }
      for (const pmqs_cut_term& term : terms_of(function)) {
        Vector shares = Vector::Zero(term.cut_count);
        for (Index k = 0; term.cut_count > 1 && k < term.cut_count; ++k) {
          shares[k] = std::max(*(is_sparse(term.cuts[k]) ? sparse : dense)++, 0.0);
        }
        shares[0] = shares.any() ? shares[0] : 1;
        for (Index k = 0; k < term.cut_count; ++k) {
          term.cuts[k].weight = multiplier * shares[k] / shares.sum();
        }
      }
    }
  }

 private:
  [[nodiscard]] VectorView gradient_of(const pmqs_cut& cut) const { return {cut.gradient, n_}; }
  [[nodiscard]] bool is_sparse(const pmqs_cut& cut) const {
    return (gradient_of(cut).array() != 0).count() < cut_count_;
  }

  void lay_out() {
    std::vector<const pmqs_cut_term*> several;
    for (const pmqs_cut_function& function : subproblem_.functions) {
      for (const pmqs_cut_term& term : terms_of(function)) {
        if (term.cut_count > 1) {
          several.push_back(&term);
          cut_count_ += term.cut_count;
        }
      }
    }
    Index dense = next_dense_;
    for (const pmqs_cut_term* term : several) {
      dense += std::ranges::count_if(cuts_of(*term),
                                     [&](const pmqs_cut& cut) { return !is_sparse(cut); });
    }
    terms_ = terms_at(Vector::Zero(n_ + std::ssize(several)), dense);
    terms_.center.head(n_) = subproblem_.center;
    terms_.curvature.head(n_).setConstant(subproblem_.proximal_weight);
    if (subproblem_.units.size() > 0) {
      terms_.curvature.head(n_).array() /= subproblem_.units.array().square();
    }
  }

  /// Returns the unit of the term's variable, which makes that a length like the others.
  double add_cuts(const pmqs_cut_term& term, Index variable) {
    double unit = 0;
    for (const pmqs_cut& cut : cuts_of(term)) {
      unit = std::max(unit, gradient_of(cut).norm());
    }
    unit = unit > 0 ? unit : 1;
    for (const pmqs_cut& cut : cuts_of(term)) {
      if (is_sparse(cut)) {
        add_sparse_row(cut, variable, unit);
        continue;
      }
      terms_.dense.col(next_dense_).head(n_) = gradient_of(cut);
      terms_.dense(variable, next_dense_) = -unit;
      terms_.upper[next_dense_++] = cut.error;
    }
    return unit;
  }

  void add_sparse_row(const pmqs_cut& cut, Index variable, double unit) {
    for (Index j = 0; j < n_; ++j) {
      if (cut.gradient[j] != 0) {
        columns_.push_back(static_cast<std::int32_t>(j));
        values_.push_back(cut.gradient[j]);
      }
    }
    columns_.push_back(static_cast<std::int32_t>(variable));
    values_.push_back(-unit);
    starts_.push_back(static_cast<std::int32_t>(values_.size()));
    lower_.push_back(-infinity);
    upper_.push_back(cut.error + dot(gradient_of(cut), subproblem_.center));
  }

  const CutSubproblem& subproblem_;
  Index n_ = subproblem_.center.size();
  Polyhedron domain_;
  Index cut_count_ = 0;  ///< in the terms that have several
  Index next_dense_ = std::ssize(subproblem_.functions);
  Terms terms_;
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<std::int32_t> starts_{0};
  std::vector<std::int32_t> columns_;
  std::vector<double> values_;
};

}  // namespace pmqs::interior_point
