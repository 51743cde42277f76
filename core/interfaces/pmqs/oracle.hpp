#pragma once

#include "pmqs/shape.hpp"
#include "pmqs/state.hpp"
#include "pmqs/views.hpp"

namespace pmqs {

/// The caller's buffers. Entry and column 0 belong to the objective, i + 1 to constraint i.
struct Evaluation {
  Eigen::Map<Vector> values;
  Eigen::Map<Matrix> gradients;
};

/// Owns the buffers of an Evaluation.
struct EvaluationBuffer {
  Vector values;
  Matrix gradients;

  explicit EvaluationBuffer(const Shape& shape) : EvaluationBuffer(shape, shape.function_count()) {}
  /// For the gradients of `sums` weighted sums.
  EvaluationBuffer(const Shape& shape, Index sums)
      : values(Vector::Zero(shape.function_count())),
        gradients(Matrix::Zero(shape.dimension, sums)) {}

  [[nodiscard]] Evaluation view() {
    return {{values.data(), values.size()}, {gradients.data(), gradients.rows(), gradients.cols()}};
  }

  void keep_state(State& state) { state(values, gradients); }
};

/// A problem. Each function is a deterministic part plus, for each stratum, the mean of a term.
///
/// Calls are pure and concurrent: the same arguments give the same bits, from any thread.
class Oracle {
 public:
  virtual ~Oracle() = default;

  [[nodiscard]] virtual Shape shape() const = 0;

  /// Adds `weight` times the sum of the samples' terms, values and gradients, to `sum`.
  virtual void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                           Evaluation sum) const = 0;

  /// Adds the deterministic parts to `sum`.
  virtual void add_deterministic(VectorIn /*x*/, Evaluation /*sum*/) const {}

  /// Is given the answer once, before it is judged. May set auxiliary variables to their best
  /// values, so long as no function rises.
  virtual void polish(VectorOut /*x*/) const {}
};

/// A second base of an Oracle that is quicker at two points together than at each in turn.
///
/// The remainder of a term F is what its linear model at an anchor x̃ misses:
/// F(x) − F(x̃) − ∇F(x̃)ᵀ(x − x̃), with the gradient ∇F(x) − ∇F(x̃).
class Remainders {
 public:
  virtual ~Remainders() = default;

  virtual void add_sample_remainders(VectorIn x, VectorIn anchor, Index stratum, Samples samples,
                                     double weight, Evaluation sum) const = 0;
  virtual void add_deterministic_remainders(VectorIn x, VectorIn anchor, Evaluation sum) const = 0;
};

/// A second base of an Oracle whose terms see a point only in `Data::multiply(samples, point, …)`,
/// and add to gradients only by `Data::add_rows(samples, …)`. Its deterministic part is a ridge.
/// The host may answer those calls from an earlier pass, and may pass only some of the variables.
class MarginModel : public Remainders {
 public:
  /// The weight l2 of the objective's l2/2 ‖x‖².
  [[nodiscard]] virtual double ridge_weight() const = 0;
};

/// A second base of an Oracle whose strata are rows of the data, and whose terms see a row a only
/// through its margins aᵀx₁ … aᵀx_K, where x begins with x₁ … x_K. The Lagrangian's Hessian in x_k
/// is then a ridge plus Σ curvature · aaᵀ, which the host forms from the rows as it stores them.
class RowCurvatures {
 public:
  virtual ~RowCurvatures() = default;

  struct Form {
    Index margins;  ///< K; 0 if the options have made a problem of another kind
    double ridge;   ///< the deterministic parts' Hessian is this multiple of the identity
  };
  [[nodiscard]] virtual Form curvature_form() const = 0;

  /// Sets entry (i, k) to `weight` times the second derivative, by margin k, of the Lagrangian's
  /// term for row i.
  virtual void find_curvatures(VectorIn x, VectorIn multipliers, Index stratum, Samples rows,
                               double weight, Eigen::Map<Matrix> curvatures) const = 0;
};

/// Asks for the gradients of a few weighted sums of the functions, in place of one for each. The
/// Evaluation that goes with it has all the values, and a gradient for each sum.
struct Weighting {
  /// A row for each function, and a column for each sum. Mostly there is one sum. With none, only
  /// the values are wanted.
  MatrixView weights;
  /// If it is not 0, a problem with a training mode uses that, and seeds its noise with this key.
  std::uint64_t training_key = 0;

  explicit Weighting(const Eigen::Ref<const Matrix>& columns, std::uint64_t key = 0)
      : weights(columns.data(), columns.rows(), columns.cols()), training_key(key) {}
};

/// A second base of an Oracle that can give a weighted sum's gradient without those of its terms,
/// as one backward pass does. A stochastic step then takes O(n + p) time and memory, not O(n·p).
class WeightedGradients {
 public:
  virtual ~WeightedGradients() = default;

  virtual void add_weighted_samples(VectorIn x, Index stratum, Samples samples, double weight,
                                    const Weighting& weighting, Evaluation sum) const = 0;
  virtual void add_weighted_deterministic(VectorIn x, const Weighting& weighting,
                                          Evaluation sum) const = 0;

  /// Whether steps should be taken on other functions than those that are judged, as with dropout.
  [[nodiscard]] virtual bool has_training_mode() const { return false; }
};

/// A number that a user would ask of an answer, such as a portfolio's mean return.
struct Figure {
  std::string section;
  std::string name;
  double value;
};

/// A second base of an Oracle that can describe an answer in the user's own terms.
class Figures {
 public:
  virtual ~Figures() = default;

  /// They go into the summary, the report and result.json, in this order. Those of a section must
  /// be neighbours. The summary shows only the first of a long section.
  [[nodiscard]] virtual std::vector<Figure> figures(VectorIn x) const = 0;
};

/// Receives Hessians term by term, so that their structure is kept.
class HessianSink {
 public:
  virtual ~HessianSink() = default;

  virtual void add_identity(Index function, double weight) = 0;
  virtual void add_diagonal(Index function, double weight, VectorIn diagonal) = 0;
  /// Adds weight · factor · factorᵀ.
  virtual void add_outer(Index function, double weight, VectorIn factor) = 0;
};

/// A second base of an Oracle that knows its Hessians, and provides "problem.hessians".
class Hessians {
 public:
  virtual ~Hessians() = default;

  virtual void add_sample_hessians(VectorIn x, Index stratum, Samples samples, double weight,
                                   HessianSink& sum) const = 0;
  virtual void add_deterministic_hessians(VectorIn /*x*/, HessianSink& /*sum*/) const {}
};

}  // namespace pmqs
