#pragma once

#include <optional>

#include "auto_margin.hpp"
#include "pmqs/state.hpp"
#include "requirements.hpp"

namespace pmqs::classifier {

/// Measures a model's rates, and where they should lie: inside each limit by its margin.
class Aims {
 public:
  Aims(const Requirements& requirements, const Options& options, Data& data)
      : requirements_(requirements), is_out_of_reach_(requirements.limits().size()) {
    const std::vector<Limit>& limits = requirements.limits();
    const Index automatic = std::ranges::count(limits, true, &Limit::has_auto_margin);
    if (automatic == 0) {
      return;
    }
    if (!options.has("holdout")) {
      options["constraints"].refuse(
          R"(has "margin": "auto", which leaves room for a certificate on held-out rows; set "holdout", such as 0.3)");
    }
    double bounds = 0;
    for (const Limit& limit : limits) {
      bounds += static_cast<double>(pmqs::rates::bound_count(limit.form, limit.rates.size()));
    }
    held_out_rows_ = static_cast<double>(data.held_out_rows());
    automatic_.emplace(held_out_rows_ / static_cast<double>(data.all_rows().size),
                       (1 - options["confidence"].number()) / bounds, automatic,
                       std::ssize(data.feature_names()));
  }

  [[nodiscard]] const Requirements& requirements() const { return requirements_; }
  [[nodiscard]] bool are_automatic() const { return automatic_.has_value(); }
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
      const bool chooses = limit.has_auto_margin && is_out_of_reach_[k] == 0;
      found.aims[k++] =
          limit.moved_inwards(limit.level, chooses ? chosen_margin(limit, found) : limit.margin);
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

  /// Sets the automatic margin to 0 where no margin would get the limit certified, since it would
  /// cost accuracy for nothing. `typical` has the rates of the model without limits.
  void drop_useless_margins(const Measured& typical) {
    for (Index k = 0; automatic_ && k < std::ssize(is_out_of_reach_); ++k) {
      const Limit& limit = requirements_.limits()[k];
      is_out_of_reach_[k] = limit.has_auto_margin && !is_on_precision(limit) &&
                                    automatic_->least(limit, requirements_.rates(), typical) >
                                        limit.room_at(limit.level)
                                ? 1
                                : 0;
    }
  }

  /// The factor by which the rows must grow to make a certificate of this model likely. It is 1 if
  /// they suffice, or if the limit has no automatic margin.
  [[nodiscard]] double growth_needed(Index number, const Measured& measured) const {
    const Limit& limit = requirements_.limits()[number];
    if (!automatic_ || !limit.has_auto_margin) {
      return 1;
    }
    // A precision that misses its aim cannot be raised much further, so only half the margin
    // counts.
    const bool keeps_aim = limit.excess(limit.value(measured.rates), measured.aims[number]) <= 0;
    const double usable = widest_margin(limit) * (is_on_precision(limit) && !keeps_aim ? 0.5 : 1);
    double growth = 1;
    while (growth < most_growth &&
           automatic_->likely(limit, requirements_.rates(), measured, growth) > usable) {
      growth *= 1.05;
    }
    return growth;
  }

  void keep_state(State& state) {
    state(is_out_of_reach_);
    State::require(is_out_of_reach_.size() == requirements_.limits().size());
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

  [[nodiscard]] double chosen_margin(const Limit& limit, const Measured& measured) const {
    if (!automatic_) {
      return 0;
    }
    const std::vector<Rate>& rates = requirements_.rates();
    const double margin =
        std::min(automatic_->likely(limit, rates, measured), widest_margin(limit));
    // A model with few positive predictions can reach any precision, but leaves too few to certify
    // it. The least margin grows as they get fewer, which rules such a model out.
    return is_on_precision(limit) ? std::max(margin, automatic_->least(limit, rates, measured))
                                  : margin;
  }

  const Requirements& requirements_;
  std::optional<AutoMargin> automatic_;
  double held_out_rows_ = 0;
  std::vector<int> is_out_of_reach_;  ///< for each limit, 1 if its automatic margin was dropped
};

}  // namespace pmqs::classifier
