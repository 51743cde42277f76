#pragma once

#include <numeric>
#include <string>
#include <vector>

#include "pmqs/export.hpp"
#include "pmqs/loss.hpp"
#include "requirements.hpp"
#include "scorer.hpp"
#include "shifts.hpp"
#include "stand_ins.hpp"
#include "standing.hpp"

namespace pmqs::classifier {

inline Goal goal_of(const Options& options) {
  const std::string name = options.has("minimize") ? options["minimize"].text() : "loss";
  if (name == "loss") {
    return Goal::loss;
  }
  if (options["constraints"].items().empty()) {
    options["minimize"].refuse(
        "needs a limit in \"constraints\", such as a cap on the other kind of error; without one, "
        "predicting one class for every row is best");
  }
  return name == "false_negative" ? Goal::false_negative : Goal::false_positive;
}

/// What a round solves: the loss or a rate's stand-in, under the stand-ins of the limits.
class SmoothProblem : public Oracle, public WeightedGradients {
 public:
  SmoothProblem(const Options& options, Host& host)
      : data_(host.data()),
        classes_(data_.classes()),
        scorer_(data_, options["hidden"].integer()),
        requirements_(options["constraints"], data_),
        ranking_(requirements_, goal_of(options), {class_size(0), class_size(1)}),
        stand_ins_(requirements_, scorer_.size()),
        shares_(requirements_.cell_count()),
        l2_(options["l2"].number()),
        seed_(host.settings().seed) {
    if (scorer_.hidden() > 0 && scorer_.size() > most_network_weights) {
      options["hidden"].refuse("gives " + std::to_string(scorer_.size()) +
                               " weights, above the limit of " +
                               std::to_string(most_network_weights) + "; lower it");
    }
    for (Index function = 1; const StandIns::Row& row : stand_ins_.rows()) {
      const Rate& rate = requirements_.rates()[row.rate];
      const auto share = [&](Index kind) {
        return row.sign * rate.signs[kind] * class_size(kind) / rate.rows;
      };
      shares_[rate.cell].push_back({function++, {share(0), share(1)}});
    }
  }

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = scorer_.names();
    std::ranges::copy(stand_ins_.variable_names(), std::back_inserter(names));
    std::vector<double> start = scorer_.start(seed_);
    start.resize(start.empty() ? 0 : names.size());
    return {.dimension = std::ssize(names),
            .names = std::move(names),
            .constraints = constraints(),
            .strata = {Stratum::of_rows("positive", classes_.matching),
                       Stratum::of_rows("negative", classes_.rest)},
            .bounds = {.objective_modulus = scorer_.hidden() == 0 && ranking_.goal() == Goal::loss
                                                ? 0
                                                : sigmoid_modulus()},
            .start = std::move(start)};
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
    begin(rows, x, work);
    const Index count = std::ssize(rows);
    work.row_slopes.setZero(count, sum.gradients.cols());
    if (find_objective(stratum, weight, work)) {
      sum.values[0] += std::reduce(work.values.begin(), work.values.end());
      work.row_slopes.noalias() = VectorView(work.slopes.data(), count) * weighting.weights.row(0);
    }
    if (is_limited()) {
      of_scores(work, sigmoid);
      for (const Grouping& grouping : requirements_.groupings()) {
        for (Index k = 0; k < count; ++k) {
          for (const Share& share : shares_[grouping.first_cell + grouping.group_of(rows[k])]) {
            const double factor = weight * share.weights[stratum];
            sum.values[share.function] += factor * work.values[k];
            work.row_slopes.row(k) +=
                (factor * work.slopes[k]) * weighting.weights.row(share.function);
          }
        }
      }
    }
    for (Index k = 0; k < sum.gradients.cols(); ++k) {
      scorer_.add_gradients(rows, work.order, {work.row_slopes.col(k).data(), rows.size()}, x,
                            work.pass, sum.gradients.col(k));
    }
  }

  void add_samples(VectorIn x, Index stratum, Samples rows, double weight,
                   Evaluation sum) const override {
    thread_local Work work;
    begin(rows, x, work);
    if (find_objective(stratum, weight, work)) {
      sum.values[0] += std::reduce(work.values.begin(), work.values.end());
      scorer_.add_gradients(rows, work.order, work.slopes, x, work.pass, sum.gradients.col(0));
    }
    if (!is_limited()) {
      return;
    }
    of_scores(work, sigmoid);
    for (const Grouping& grouping : requirements_.groupings()) {
      sort_by_group(grouping, rows, work);
      for (Index group = 0; group < std::ssize(grouping.groups.names); ++group) {
        const std::span<const Index> members(work.order.begin() + work.starts[group],
                                             work.order.begin() + work.starts[group + 1]);
        add_cell(shares_[grouping.first_cell + group], stratum, rows, members, weight, x, work,
                 sum);
      }
    }
  }

 protected:
  struct Rates {
    Vector real;
    Vector smooth;     ///< the uncorrected stand-ins
    double positives;  ///< the rows that are predicted positive
  };

  [[nodiscard]] bool is_limited() const { return stand_ins_.rounds() > 0; }

  [[nodiscard]] double class_size(Index stratum) const {
    return static_cast<double>(stratum == 0 ? classes_.matching.size : classes_.rest.size);
  }

  [[nodiscard]] Rates rates_at(VectorIn x) const {
    std::vector<ByClass> real(requirements_.cell_count());
    std::vector<ByClass> smooth = real;
    double positives = 0;
    Work work;
    for_each_block(classes_.matching.size + classes_.rest.size, [&](Samples rows) {
      scorer_.score(rows, x, work.pass);
      of_scores(work, sigmoid);
      for (std::size_t k = 0; k < rows.size(); ++k) {
        const double predicted = work.pass.scores[k] > 0 ? 1 : 0;
        positives += predicted;
        for (const Grouping& grouping : requirements_.groupings()) {
          const Index cell = grouping.first_cell + grouping.group_of(rows[k]);
          real[cell][classes_.rest.contains[rows[k]]] += predicted;
          smooth[cell][classes_.rest.contains[rows[k]]] += work.values[k];
        }
      }
    });
    return {requirements_.rates_at(real), requirements_.rates_at(smooth), positives};
  }

  Data& data_;
  RowSplit classes_;
  Scorer scorer_;
  Requirements requirements_;
  Ranking ranking_;
  StandIns stand_ins_;

 private:
  static constexpr Index most_network_weights = Index{1} << 24;

  /// The weight in a function of a cell's mean over each class.
  struct Share {
    Index function;
    ByClass weights;
  };

  struct Work {
    Scorer::Pass pass;
    std::vector<double> values;
    std::vector<double> slopes;
    std::vector<Index> order;   ///< positions in the batch
    std::vector<Index> starts;  ///< of the groups in `order`
    Vector gradient;
    Matrix row_slopes;  ///< of each weighted sum, by each row's score
  };

  [[nodiscard]] double l2() const {
    return minimises_rate() ? std::max(l2_, least_l2_for_rates()) : l2_;
  }

  /// `add_slope(variable, function, slope)` is told the constraints' derivatives.
  template <class AddSlope>
  void add_deterministic_values(VectorIn x, VectorOut values, const AddSlope& add_slope) const {
    values[0] += l2() / 2 * dot(x, x);
    if (is_limited()) {
      stand_ins_.add_deterministic(x, values, add_slope);
    } else {
      values.tail(values.size() - 1).array() -= 1;
    }
  }

  void begin(Samples rows, VectorIn x, Work& work) const {
    scorer_.score(rows, x, work.pass);
    work.order.resize(rows.size());
    std::iota(work.order.begin(), work.order.end(), 0);
  }

  [[nodiscard]] bool minimises_rate() const {
    return is_limited() && ranking_.goal() != Goal::loss;
  }

  /// Nothing in a sum of sigmoids holds the weights back from fitting single rows. This is a
  /// standard normal prior on them, beside the rows of the smaller class.
  [[nodiscard]] double least_l2_for_rates() const {
    return 1 / std::min(class_size(0), class_size(1));
  }

  /// Of the sigmoid of a score. It is known for a linear model.
  [[nodiscard]] double sigmoid_modulus() const {
    return scorer_.hidden() == 0 ? data_.largest_squared_norm() * sigmoid_curvature_bound : unknown;
  }

  [[nodiscard]] std::vector<Constraint> constraints() const {
    std::vector<Constraint> all = stand_ins_.constraints();
    const double bend = sigmoid_modulus();
    for (const std::vector<Share>& shares : shares_) {
      for (const auto& [function, weights] : shares) {
        all[function - 1].modulus = bend * (std::abs(weights[0]) + std::abs(weights[1]));
      }
    }
    return all;
  }

  /// Fills the values and slopes of a function of the scores.
  template <class Function>
  void of_scores(Work& work, const Function& function) const {
    const Index size = std::ssize(work.pass.scores);
    work.values.resize(size);
    work.slopes.resize(size);
    Loss score{.slope = PerRow::Ones(), .kernels = &data_};
    for (Index first = 0; first < size; first += pack_size) {
      const Index count = std::min(pack_size, size - first);
      std::copy_n(&work.pass.scores[first], count, score.value.begin());
      const Loss found = function(score);
      std::copy_n(found.value.begin(), count, &work.values[first]);
      std::copy_n(found.slope.begin(), count, &work.slopes[first]);
    }
  }

  /// Fills the values and slopes of the logistic loss, or of the stand-in of the rate to minimise.
  /// Returns false if this stratum has no part in it.
  bool find_objective(Index stratum, double weight, Work& work) const {
    const double label = stratum == 0 ? 1 : -1;
    if (!minimises_rate()) {
      const double share = weight * class_size(stratum) / (class_size(0) + class_size(1));
      of_scores(work, [=](const Loss& score) { return share * softplus(-label * score); });
    } else if ((ranking_.goal() == Goal::false_negative) == (stratum == 0)) {
      of_scores(work, [=](const Loss& score) { return weight * sigmoid(-label * score); });
    } else {
      return false;
    }
    return true;
  }

  static void sort_by_group(const Grouping& grouping, Samples rows, Work& work) {
    work.starts.assign(grouping.groups.names.size() + 1, 0);
    for (const std::uint64_t row : rows) {
      ++work.starts[grouping.group_of(row)];
    }
    std::partial_sum(work.starts.begin(), work.starts.end(), work.starts.begin());
    for (Index k = std::ssize(rows) - 1; k >= 0; --k) {
      work.order[--work.starts[grouping.group_of(rows[k])]] = k;
    }
  }

  /// All of a cell's constraints share one gradient.
  void add_cell(const std::vector<Share>& shares, Index stratum, Samples rows,
                std::span<const Index> members, double weight, VectorIn x, Work& work,
                Evaluation& sum) const {
    const auto counts = [&](const Share& share) { return share.weights[stratum] != 0; };
    if (members.empty() || std::ranges::none_of(shares, counts)) {
      return;
    }
    double total = 0;
    for (const Index k : members) {
      total += work.values[k];
    }
    work.gradient.setZero(x.size());
    scorer_.add_gradients(rows, members, work.slopes, x, work.pass, work.gradient);
    for (const auto& [function, weights] : shares) {
      sum.values[function] += weight * weights[stratum] * total;
      sum.gradients.col(function) += (weight * weights[stratum]) * work.gradient;
    }
  }

  std::vector<std::vector<Share>> shares_;  ///< by cell
  double l2_;
  std::uint64_t seed_;
};

}  // namespace pmqs::classifier
