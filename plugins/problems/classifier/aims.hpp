#pragma once

#include <optional>

#include "auto_margin.hpp"
#include "forecast.hpp"
#include "pmqs/state.hpp"
#include "requirements.hpp"

namespace pmqs::classifier {

/// Measures a model's rates, and where they should lie: inside each limit by its margin.
class Aims {
 public:
  Aims(const Requirements& requirements, const Options& options, Data& data)
      : requirements_(requirements),
        is_out_of_reach_(requirements.limits().size()),
        automatic_count_(std::ranges::count(requirements.limits(), true, &Limit::has_auto_margin)),
        optimism_(Vector::Zero(std::ssize(is_out_of_reach_))),
        for_new_rows_(optimism_) {
    if (are_automatic() && options.has("holdout")) {
      held_out_rows_ = static_cast<double>(data.held_out_rows());
      for_certificate_.emplace(
          held_out_rows_ / static_cast<double>(data.all_rows().size),
          (1 - options["confidence"].number()) / static_cast<double>(optimism_.size()),
          automatic_count_);
    }
  }

  [[nodiscard]] const Requirements& requirements() const { return requirements_; }
  [[nodiscard]] bool are_automatic() const { return automatic_count_ > 0; }
  [[nodiscard]] double held_out_rows() const { return held_out_rows_; }

  /// From the weight that is predicted positive in each cell.
  [[nodiscard]] Measured measure(const std::vector<ByKind>& predicted) const {
    const std::vector<Rate>& rates = requirements_.rates();
    Measured found{Vector(rates.size()), Vector(rates.size()), Vector(is_out_of_reach_.size())};
    for (Index k = 0; const Rate& rate : rates) {
      found.among[k] = rate.among.at(predicted[rate.cell]);
      found.rates[k++] = rate.at(predicted[rate.cell]);
    }
    for (Index k = 0; const Limit& limit : requirements_.limits()) {
      found.aims[k] = limit.moved_inwards(
          limit.level, limit.has_auto_margin ? chosen_margin(k, found) : limit.margin);
      ++k;
    }
    return found;
  }

  /// The next round's aim for a limit, with an automatic margin capped at its widest.
  [[nodiscard]] double level_to_seek(Index number, const Measured& measured) const {
    const Limit& limit = requirements_.limits()[number];
    const double furthest = limit.moved_inwards(limit.level, widest_margin(limit));
    return limit.has_auto_margin && limit.excess(furthest, measured.aims[number]) > 0
               ? furthest
               : measured.aims[number];
  }

  /// Finds the limits that no margin would get certified. They keep only the margin for new rows.
  /// `typical` has the rates of the model without limits.
  void find_certificates_out_of_reach(const Measured& typical) {
    for (Index k = 0; for_certificate_ && k < std::ssize(is_out_of_reach_); ++k) {
      const Limit& limit = requirements_.limits()[k];
      is_out_of_reach_[k] = limit.has_auto_margin && !is_on_precision(limit) &&
                                    for_certificate_->least(limit, requirements_.rates(), typical) >
                                        limit.room_at(limit.level)
                                ? 1
                                : 0;
    }
  }

  /// Sets the margins with which all automatic limits hold on new rows nine times in ten, if the
  /// next model is like this one. Returns false, and leaves them, if they would hardly change.
  bool follow(const Measured& real, const std::vector<Forecast>& forecasts) {
    constexpr double risk = 0.1;
    const double z = normal_quantile(risk / static_cast<double>(automatic_count_));
    Vector optimism = optimism_;
    Vector margins = for_new_rows_;
    bool differs = false;
    for (Index k = 0; const Limit& limit : requirements_.limits()) {
      if (const auto [mean, deviation] = forecasts[k]; limit.has_auto_margin) {
        optimism[k] = std::max(limit.excess(mean, limit.value(real.rates)), 0.0);
        margins[k] = optimism[k] + z * deviation;
        const double widest = widest_margin(limit);
        differs =
            differs || std::abs(std::min(margins[k], widest) - std::min(for_new_rows_[k], widest)) >
                           std::min(deviation, widest) / 4;
      }
      ++k;
    }
    if (differs) {
      optimism_ = optimism;
      for_new_rows_ = margins;
    }
    return differs;
  }

  /// Whether these rates leave less room than new rows need.
  [[nodiscard]] bool lacks_room(Index number, const Measured& measured) const {
    const Limit& limit = requirements_.limits()[number];
    return limit.has_auto_margin &&
           limit.excess(limit.value(measured.rates), limit.level) > -0.8 * for_new_rows_[number];
  }

  /// The factor by which the rows must grow to make a certificate of this model likely. It is 1 if
  /// they suffice, or if the limit has no automatic margin.
  [[nodiscard]] double growth_needed(Index number, const Measured& measured) const {
    const Limit& limit = requirements_.limits()[number];
    if (!for_certificate_ || !limit.has_auto_margin) {
      return 1;
    }
    // A precision that misses its aim cannot be raised much further, so only half the margin
    // counts.
    const bool keeps_aim = limit.excess(limit.value(measured.rates), measured.aims[number]) <= 0;
    const double usable = widest_margin(limit) * (is_on_precision(limit) && !keeps_aim ? 0.5 : 1);
    double growth = 1;
    while (growth < most_growth && for_certificate_->likely(limit, requirements_.rates(), measured,
                                                            optimism_[number], growth) > usable) {
      growth *= 1.05;
    }
    return growth;
  }

  void keep_state(State& state) {
    state(is_out_of_reach_);
    State::require(is_out_of_reach_.size() == requirements_.limits().size());
  }

  void keep_margins(State& state) {
    state(optimism_, for_new_rows_);
    State::require(optimism_.size() == std::ssize(is_out_of_reach_) &&
                   for_new_rows_.size() == optimism_.size());
  }

  static constexpr double most_growth = 1e6;

 private:
  [[nodiscard]] bool is_on_precision(const Limit& limit) const {
    return requirements_.rates()[limit.rates[0]].is_precision;
  }

  /// A higher precision takes fewer positive predictions, and so needs a wider margin again.
  [[nodiscard]] double widest_margin(const Limit& limit) const {
    return (is_on_precision(limit) ? 0.5 : 0.9) * limit.room_at(limit.level);
  }

  [[nodiscard]] double chosen_margin(Index number, const Measured& measured) const {
    const Limit& limit = requirements_.limits()[number];
    if (!for_certificate_ || is_out_of_reach_[number] != 0) {
      return std::min(for_new_rows_[number], widest_margin(limit));
    }
    const std::vector<Rate>& rates = requirements_.rates();
    const double margin = std::min(
        for_certificate_->likely(limit, rates, measured, optimism_[number]), widest_margin(limit));
    // A model with few positive predictions can reach any precision, but leaves too few to certify
    // it. The least margin grows as they get fewer, which rules such a model out.
    return is_on_precision(limit)
               ? std::max(margin, for_certificate_->least(limit, rates, measured))
               : margin;
  }

  const Requirements& requirements_;
  std::optional<AutoMargin> for_certificate_;
  double held_out_rows_ = 0;
  std::vector<int> is_out_of_reach_;  ///< for each limit, 1 if no margin would get it certified
  Index automatic_count_;
  // For each limit.
  Vector optimism_;
  Vector for_new_rows_;  ///< the margin
};

}  // namespace pmqs::classifier
