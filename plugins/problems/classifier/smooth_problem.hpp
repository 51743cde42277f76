#pragma once

#include <numeric>
#include <string>
#include <vector>

#include "leave_one_out.hpp"
#include "objective.hpp"
#include "pmqs/export.hpp"
#include "pmqs/loss.hpp"
#include "signs.hpp"
#include "surrogates.hpp"

namespace pmqs::classifier {

/// What a round solves: the loss or a rate's surrogate, under the surrogates of the limits.
class SmoothProblem : public Oracle, public WeightedGradients, public RowCurvatures {
 public:
  SmoothProblem(const Options& options, Host& host)
      : data_(host.data()),
        rows_(data_, options),
        scorer_(data_, options["hidden"].integer(), rows_.class_names()),
        requirements_(options["constraints"], data_, rows_, checked_size(scorer_, options)),
        aims_(requirements_, options, data_),
        ranking_(aims_, goal_of(options, rows_), rows_),
        surrogates_(aims_, rows_, scorer_.size()),
        objective_(data_, rows_),
        strata_(find_strata()),
        functions_(requirements_.cell_count()),
        box_(box_of_signs(options, data_, scorer_,
                          scorer_.size() + std::ssize(surrogates_.variable_names()))),
        l2_(options["l2"].number()),
        seed_(host.settings().seed),
        budget_(host.settings().max_evaluations) {
    for (Index function = 1; const Surrogates::Row& row : surrogates_.rows()) {
      functions_[requirements_.rates()[row.rate].cell].push_back(function++);
    }
  }

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = scorer_.names();
    std::ranges::copy(surrogates_.variable_names(), std::back_inserter(names));
    std::vector<double> start = scorer_.start(seed_);
    start.resize(start.empty() ? 0 : names.size());
    return {.dimension = std::ssize(names),
            .names = std::move(names),
            .constraints = constraints(),
            .strata = strata_,
            .bounds = {.objective_modulus = objective_modulus()},
            .start = std::move(start),
            .projector = box_,
            .call_cost = call_cost()};
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    wide_assign(sum.gradients.col(0), sum.gradients.col(0) + l2() * x);
    add_deterministic_values(x, sum.values, [&](Index variable, Index function, double slope) {
      sum.gradients(variable, function) += slope;
    });
  }

  void add_weighted_deterministic(VectorIn x, const Weighting& weighting,
                                  Evaluation sum) const override {
    for (Index k = 0; k < sum.gradients.cols(); ++k) {
      wide_assign(sum.gradients.col(k),
                  sum.gradients.col(k) + (weighting.weights(0, k) * l2()) * x);
    }
    add_deterministic_values(x, sum.values, [&](Index variable, Index function, double slope) {
      sum.gradients.row(variable) += slope * weighting.weights.row(function);
    });
  }

  /// Each row's slopes are added up first, so a sum takes one backward pass.
  void add_weighted_samples(VectorIn x, Index stratum, Samples rows, double weight,
                            const Weighting& weighting, Evaluation sum) const override {
    thread_local Work work;
    const std::optional<double> objective = begin(x, stratum, rows, weight, work);
    const Index count = std::ssize(work.slopes);
    work.sum_slopes.setZero(count, sum.gradients.cols());
    if (objective) {
      sum.values[0] += *objective;
      work.sum_slopes.noalias() = VectorView(work.slopes.data(), count) * weighting.weights.row(0);
    }
    if (is_limited()) {
      for (const Grouping& grouping : requirements_.groupings()) {
        add_weighted_rates(grouping, weighting, work, sum.values);
      }
    }
    for (Index k = 0; k < sum.gradients.cols(); ++k) {
      scorer_.add_gradients(rows, work.order, work.sum_slopes.col(k).data(), x, work.pass,
                            sum.gradients.col(k));
    }
  }

  void add_samples(VectorIn x, Index stratum, Samples rows, double weight,
                   Evaluation sum) const override {
    thread_local Work work;
    if (const std::optional<double> objective = begin(x, stratum, rows, weight, work)) {
      sum.values[0] += *objective;
      scorer_.add_gradients(rows, work.order, work.slopes.data(), x, work.pass,
                            sum.gradients.col(0));
    }
    if (!is_limited()) {
      return;
    }
    for (const Grouping& grouping : requirements_.groupings()) {
      sort_by_cell_and_kind(grouping, work);
      std::ranges::fill(work.slopes, 0);
      for (Index part = 0; part < 2 * grouping.cell_count(); ++part) {
        const std::span<const Index> members(work.order.begin() + work.starts[part],
                                             work.order.begin() + work.starts[part + 1]);
        add_rates(grouping, functions_[grouping.first_cell + part / 2], part % 2, members, x, work,
                  sum);
      }
    }
  }

  [[nodiscard]] Form curvature_form() const override {
    return {scorer_.hidden() == 0 ? scorer_.score_count() : 0, l2()};
  }

  void find_curvatures(VectorIn x, VectorIn multipliers, Index stratum, Samples rows, double weight,
                       Eigen::Map<Matrix> curvatures) const override {
    thread_local Work work;
    score(x, stratum, rows, weight, work);
    find_curvatures(multipliers, work, curvatures);
  }

 protected:
  [[nodiscard]] bool is_limited() const { return surrogates_.rounds() > 0; }

  /// `scores` are those of all rows at x, which is an answer with these multipliers.
  [[nodiscard]] Matrix leave_one_out(VectorIn x, VectorIn multipliers, const Matrix& scores) const {
    Matrix slopes(scores.rows(), scores.cols());
    Curvatures curvatures;
    Work work;
    for_each_block(rows_.count(), [&](Samples rows) {
      const auto first = static_cast<Index>(rows[0]);
      Matrix block = scores.middleRows(first, std::ssize(rows));
      take_scores({block.data(), block.rows(), block.cols()}, rows, 1, work);
      find_curvatures(multipliers, work, {block.data(), block.rows(), block.cols()});
      for (const double curvature : block.reshaped()) {
        curvatures.add(curvature);
      }
      find_slopes(multipliers, work, block);
      slopes.middleRows(first, block.rows()) = block;
    });
    return leave_one_out_scores(data_, scorer_, x, scores, std::move(slopes), curvatures, l2());
  }

  Data& data_;
  TrainingRows rows_;
  Scorer scorer_;
  Requirements requirements_;
  Aims aims_;
  Ranking ranking_;
  Surrogates surrogates_;

 private:
  static constexpr Index most_network_weights = Index{1} << 24;
  /// A batch has rows of every stratum, so more of them would make it large.
  static constexpr Index most_strata = 16;

  struct Work : Batch {
    std::vector<Index> order;   ///< positions in the batch
    std::vector<Index> starts;  ///< of the parts of `order`
    Vector gradient;
    Matrix sum_slopes;  ///< a column for each weighted sum
  };

  static Index checked_size(const Scorer& scorer, const Options& options) {
    if (scorer.hidden() > 0 && scorer.size() > most_network_weights) {
      options["hidden"].refuse("gives " + std::to_string(scorer.size()) +
                               " weights, above the limit of " +
                               std::to_string(most_network_weights) + "; lower it");
    }
    return scorer.size();
  }

  [[nodiscard]] std::vector<Stratum> find_strata() const {
    if (rows_.is_binary()) {
      const RowSplit classes = data_.classes();
      return {Stratum::of_rows("positive", classes.matching),
              Stratum::of_rows("negative", classes.rest)};
    }
    if (rows_.class_count() > most_strata) {
      return {Stratum::of_rows("rows", data_.all_rows())};
    }
    std::vector<Stratum> strata;
    for (const std::string& name : rows_.class_names()) {
      strata.push_back(Stratum::of_rows("class " + name, data_.class_rows(std::ssize(strata))));
    }
    return strata;
  }

  /// In rows. A network's weights and their gradient are gone through once for each stratum. But a
  /// short budget is better spent in many small steps, however slow.
  [[nodiscard]] double call_cost() const {
    constexpr double for_stratum = 25;
    constexpr double fewest_steps = 2000;
    const double cost = scorer_.hidden() > 0 && strata_.size() > 2
                            ? for_stratum * static_cast<double>(strata_.size())
                            : 0;
    return budget_ > 0 ? std::min(cost, static_cast<double>(budget_) / fewest_steps) : cost;
  }

  [[nodiscard]] double l2() const {
    return goal() == Goal::loss ? l2_ : std::max(l2_, least_l2_for_rates());
  }

  /// `add_slope(variable, function, slope)` is told the constraints' derivatives.
  template <class AddSlope>
  void add_deterministic_values(VectorIn x, VectorOut values, const AddSlope& add_slope) const {
    values[0] += l2() / 2 * dot(x, x);
    if (is_limited()) {
      surrogates_.add_deterministic(x, values, add_slope);
    } else {
      values.tail(values.size() - 1).array() -= 1;
    }
  }

  /// Scores the rows, and returns their part of the objective.
  std::optional<double> begin(VectorIn x, Index stratum, Samples rows, double weight,
                              Work& work) const {
    return objective_.evaluate(goal(), score(x, stratum, rows, weight, work), work);
  }

  MatrixView score(VectorIn x, Index stratum, Samples rows, double weight, Work& work) const {
    const MatrixView scores = scorer_.score(rows, x, work.pass);
    take_scores(scores, rows, weight * static_cast<double>(strata_[stratum].size), work);
    work.order.resize(rows.size());
    std::iota(work.order.begin(), work.order.end(), 0);
    return scores;
  }

  void take_scores(const MatrixView& scores, Samples rows, double factor, Work& work) const {
    work.rows = rows;
    work.probabilities.find(data_, scores);
    work.factors.resize(rows.size());
    std::ranges::transform(rows, work.factors.begin(),
                           [&](std::uint64_t row) { return factor * rows_.weight(row); });
  }

  /// Of this round.
  [[nodiscard]] Goal goal() const { return is_limited() ? ranking_.goal() : Goal::loss; }

  /// A sum of sigmoids is bounded, so without a penalty the weights grow to fit single rows. With
  /// n rows in the smaller class, l2 = 1/n amounts to a standard normal prior on the weights.
  [[nodiscard]] double least_l2_for_rates() const {
    return 1 / rows_.in_rows(rows_.class_sizes().minCoeff());
  }

  /// The modulus of weak convexity of one sample's term, its probability times its factor. It is
  /// known only for a linear model of two classes.
  [[nodiscard]] double probability_modulus(std::uint32_t label) const {
    if (scorer_.hidden() > 0 || !rows_.is_binary()) {
      return unknown;
    }
    return data_.largest_squared_norm() * sigmoid_curvature_bound * rows_.heaviest() *
           static_cast<double>(strata_[label == positive_class ? 0 : 1].size);
  }

  [[nodiscard]] double objective_modulus() const {
    if (ranking_.goal() == Goal::loss) {
      return scorer_.hidden() == 0 ? 0 : unknown;
    }
    const std::uint32_t label =
        ranking_.goal() == Goal::false_negative ? positive_class : negative_class;
    return probability_modulus(label) / rows_.class_sizes()[label];
  }

  [[nodiscard]] std::vector<Constraint> constraints() const {
    std::vector<Constraint> all = surrogates_.constraints();
    for (const Grouping& grouping : requirements_.groupings()) {
      for (Index group = 0; group < grouping.cell_count(); ++group) {
        for (const Index function : functions_[grouping.first_cell + group]) {
          const ByKind weights = surrogates_.slopes_of(function);
          double& modulus = all[function - 1].modulus = 0;
          for (const std::uint32_t label : {positive_class, negative_class}) {
            modulus += probability_modulus(label) * std::abs(weights[grouping.kind_of(label)]);
          }
        }
      }
    }
    return all;
  }

  void add_weighted_rates(const Grouping& grouping, const Weighting& weighting, Work& work,
                          VectorOut values) const {
    for (Index k = 0; k < std::ssize(work.rows); ++k) {
      const std::uint32_t label = rows_.label(work.rows[k]);
      const std::uint32_t positive = grouping.positive_for(label);
      for (const Index function : functions_[grouping.cell_of(work.rows[k])]) {
        const double factor =
            work.factors[k] * surrogates_.slopes_of(function)[grouping.kind_of(label)];
        values[function] += factor * work.probabilities.of(k, positive);
        for (Index sum = 0; factor != 0 && sum < work.sum_slopes.cols(); ++sum) {
          work.probabilities.add_slopes(k, positive, factor * weighting.weights(function, sum),
                                        work.sum_slopes.col(sum).data());
        }
      }
    }
  }

  /// Calls `use(k, positive, price)` where the Lagrangian has the term price times the probability
  /// that the batch's row k is of the class `positive`.
  template <class Use>
  void for_each_priced_rate(VectorIn multipliers, const Work& work, const Use& use) const {
    if (!is_limited()) {
      return;
    }
    for (const Grouping& grouping : requirements_.groupings()) {
      std::vector<ByKind> prices(grouping.cell_count());
      for (Index group = 0; group < grouping.cell_count(); ++group) {
        for (const Index function : functions_[grouping.first_cell + group]) {
          for (const Index kind : {0, 1}) {
            prices[group][kind] +=
                multipliers[function - 1] * surrogates_.slopes_of(function)[kind];
          }
        }
      }
      for (Index k = 0; k < std::ssize(work.rows); ++k) {
        const std::uint32_t label = rows_.label(work.rows[k]);
        if (const double price = prices[grouping.group_of(work.rows[k])][grouping.kind_of(label)];
            price != 0) {
          use(k, grouping.positive_for(label), work.factors[k] * price);
        }
      }
    }
  }

  /// These two are the Lagrangian's, by each score of each row.
  void find_slopes(VectorIn multipliers, const Work& work, Matrix& slopes) const {
    objective_.find_slopes(goal(), work, slopes);
    for_each_priced_rate(multipliers, work, [&](Index k, std::uint32_t positive, double price) {
      work.probabilities.add_slopes(k, positive, price, slopes.data());
    });
  }
  void find_curvatures(VectorIn multipliers, const Work& work,
                       Eigen::Map<Matrix> curvatures) const {
    objective_.find_curvatures(goal(), work, curvatures);
    for_each_priced_rate(multipliers, work, [&](Index k, std::uint32_t positive, double price) {
      for (Index score = 0; score < curvatures.cols(); ++score) {
        curvatures(k, score) += price * work.probabilities.curvature(k, positive, score);
      }
    });
  }

  void sort_by_cell_and_kind(const Grouping& grouping, Work& work) const {
    const auto part_of = [&](std::uint64_t row) {
      return 2 * grouping.group_of(row) + grouping.kind_of(rows_.label(row));
    };
    work.starts.assign(2 * grouping.cell_count() + 1, 0);
    for (const std::uint64_t row : work.rows) {
      ++work.starts[part_of(row)];
    }
    std::partial_sum(work.starts.begin(), work.starts.end(), work.starts.begin());
    for (Index k = std::ssize(work.rows) - 1; k >= 0; --k) {
      work.order[--work.starts[part_of(work.rows[k])]] = k;
    }
  }

  /// For the rows of one kind in one cell. All of the cell's constraints share their gradient.
  void add_rates(const Grouping& grouping, const std::vector<Index>& functions, Index kind,
                 std::span<const Index> members, VectorIn x, Work& work, Evaluation& sum) const {
    const auto slope_of = [&](Index function) { return surrogates_.slopes_of(function)[kind]; };
    if (members.empty() || std::ranges::none_of(functions, slope_of)) {
      return;
    }
    double total = 0;
    for (const Index k : members) {
      const std::uint32_t positive = grouping.positive_for(rows_.label(work.rows[k]));
      total += work.factors[k] * work.probabilities.of(k, positive);
      work.probabilities.add_slopes(k, positive, work.factors[k], work.slopes.data());
    }
    work.gradient.setZero(x.size());
    scorer_.add_gradients(work.rows, members, work.slopes.data(), x, work.pass, work.gradient);
    for (const Index function : functions) {
      sum.values[function] += slope_of(function) * total;
      wide_assign(sum.gradients.col(function),
                  sum.gradients.col(function) + slope_of(function) * work.gradient);
    }
  }

  Objective objective_;
  std::vector<Stratum> strata_;
  std::vector<std::vector<Index>> functions_;  ///< by the cell of their rate
  std::string box_;
  double l2_;
  std::uint64_t seed_;
  std::int64_t budget_;
};

}  // namespace pmqs::classifier
