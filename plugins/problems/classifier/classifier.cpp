#include <optional>
#include <string>
#include <vector>

#include "best_model.hpp"
#include "description.hpp"
#include "messages.hpp"
#include "pmqs/export.hpp"
#include "round_plan.hpp"
#include "smooth_problem.hpp"

namespace pmqs::classifier {
namespace {

/// The logistic or softmax loss, or one kind of error, under limits on the real rates. The first
/// round minimises the loss without them: the surrogates are first corrected at its answer, and
/// the report compares the final model with it.
class Classifier final : public SmoothProblem,
                         public Steering,
                         public Incumbent,
                         public Model,
                         public Resumable {
 public:
  Classifier(const Options& options, Host& host)
      : SmoothProblem(options, host),
        host_(host),
        description_{options["constraints"].json(), ranking_.goal() == Goal::false_negative} {
    for (const std::string& warning : group_warnings(requirements_, positive_share())) {
      host.log(LogLevel::warning, warning);
    }
    if (!requirements_.limits().empty()) {
      best_.emplace(host, scorer_, ranking_, predictions_);
      const std::vector<std::string> names = data_.feature_names();
      for (const Index feature : best_->own_features()) {
        description_.features_of_groups.push_back(names[feature]);
      }
    }
    if (options.has("l1") && options["l1"].number() > 0) {
      description_.l1_weights = l1_weights(options["l1"].number());
    }
  }

  /// A network seldom converges, but its rates soon stop moving. Without limits no round follows,
  /// so it may fill a budget.
  [[nodiscard]] double patience() const override {
    if (scorer_.hidden() == 0) {
      return is_limited() ? plan_.passes() : RoundPlan::longest;
    }
    if (!best_ && host_.settings().max_evaluations > 0) {
      return 0;
    }
    return is_limited() ? 40 : 200;
  }

  bool steer(VectorIn x, VectorIn multipliers, Verdict verdict) override {
    if (!best_) {
      return false;
    }
    BestModel& best = *best_;
    multipliers_ = multipliers;
    if (aims_.are_automatic() && surrogates_.rounds() < most_margin_rounds) {
      choose_margins(x);
    }
    const auto [real, smooth, only_class] = rates_at(x);
    if (!is_limited() && verdict == Verdict::converged && ranking_.goal() == Goal::loss &&
        best.offer(x).breach == Standing::Breach::none) {
      has_finished_ = true;  // no limit restricts the model
      return false;
    }
    const double distance = surrogates_.distance(real, multipliers);
    const bool is_settled = is_limited() && surrogates_.are_settled(real, multipliers);
    const bool is_closing_in = is_settled || plan_.is_closing_in(distance);
    const Standing before = best.standing();
    // Once the corrections close in, a later answer will be a better start for the search.
    const Standing own = is_closing_in && surrogates_.rounds() > 1
                             ? best.offer(x)
                             : best.search_from(x, is_limited() || ranking_.goal() != Goal::loss
                                                       ? nullptr
                                                       : &searched_unconstrained_);
    plan_.note(distance, own, before, best.standing());
    const bool is_interim =
        verdict == Verdict::running && scorer_.hidden() == 0 && patience() < RoundPlan::longest;
    if (is_interim && is_settled && !plan_.is_futile()) {
      plan_.lengthen(RoundPlan::longest);  // to finish this round
      return true;
    }
    plan_.lengthen(is_interim && !is_closing_in ? 2 : 1);
    conflicts_ += is_limited() && !is_interim && surrogates_.are_out_of_reach(smooth) ? 1 : 0;
    has_finished_ = is_settled || plan_.is_futile() || surrogates_.rounds() == most_rounds ||
                    conflicts_ == most_conflicts;
    if (has_finished_) {
      return false;
    }
    if (!is_limited()) {
      unconstrained_ = x.head(scorer_.size());
      unconstrained_cost_ = own.cost;
    }
    surrogates_.correct(real, smooth, multipliers);
    return true;
  }

  std::string choose_answer(VectorOut x, bool converged) override {
    const Vector without_limits =
        unconstrained_.size() > 0 ? unconstrained_ : x.head(scorer_.size());
    std::vector<std::string> sentences;
    if (best_) {
      const bool is_free = has_finished_ && !is_limited();
      const bool searched = !is_free && take_best(*best_, x, converged, sentences);
      description_.unconstrained = is_free ? without_limits : like_unconstrained(x, searched);
      add_causes(x, searched, sentences);
      add_forecasts(x, sentences);
    }
    description_.calibrated = calibrated(without_limits);
    if (description_.calibrated == x.head(scorer_.size())) {
      description_.calibrated = Vector();
    }
    return joined(sentences, " ", sentences.size());
  }

  [[nodiscard]] std::string unmet(VectorIn x) const override {
    return unmet_sentence(requirements_, rates_at(x).real.rates);
  }

  [[nodiscard]] std::string describe_model() const override { return description_.json(scorer_); }

  void keep_state(State& state) override {
    const int version = state.version(6);
    state(surrogates_, unconstrained_, conflicts_);
    if (version >= 2 && best_) {
      state(*best_);
    }
    if (version >= 3) {
      state(aims_);
      surrogates_.keep_levels(state);
    }
    if (version >= 4) {
      state(has_finished_);
    }
    if (version >= 5) {
      state(plan_);
    } else {
      plan_.lengthen(RoundPlan::longest);  // as they were when the run began
    }
    if (version >= 6) {
      const Index count = multipliers_.size();
      state(multipliers_, searched_unconstrained_, unconstrained_cost_);
      State::require(multipliers_.size() == count &&
                     (searched_unconstrained_.size() == 0 ||
                      searched_unconstrained_.size() >= scorer_.size()));
      aims_.keep_margins(state);
    }
  }

 private:
  static constexpr int most_rounds = 40;
  static constexpr int most_conflicts = 4;
  /// After these the margins stay, so that the rates can settle.
  static constexpr int most_margin_rounds = 8;

  struct Rates {
    Measured real;
    SigmoidSums smooth;
    std::optional<std::uint32_t> only_class;
  };

  [[nodiscard]] Rates rates_at(VectorIn x) const {
    Predictions::Counts counts = predictions_.counts_at(x);
    return {ranking_.measure(counts.real), std::move(counts.smooth), counts.only_class};
  }

  /// Neither an intercept nor the level of a comparison is drawn to 0.
  [[nodiscard]] Vector l1_weights(double l1) const {
    Vector weights = Vector::Zero(scorer_.size() + std::ssize(surrogates_.variable_names()));
    weights.head(scorer_.size()).setConstant(l1);
    for (Index score = 0; score < scorer_.score_count(); ++score) {
      if (const std::optional<Index> intercept = scorer_.intercept(score)) {
        weights[*intercept] = 0;
      }
    }
    return weights;
  }

  /// The share of positive rows or, with more than two classes, that of an average class.
  [[nodiscard]] double positive_share() const {
    return rows_.is_binary() ? rows_.class_sizes()[positive_class] / rows_.total()
                             : 1 / static_cast<double>(rows_.class_count());
  }

  [[nodiscard]] std::vector<Forecast> forecasts_at(VectorIn x) const {
    const Measured unseen = ranking_.measure(
        predictions_.count(leave_one_out(x, multipliers_, predictions_.scores_at(x))).real);
    std::vector<Forecast> forecasts;
    for (const Limit& limit : requirements_.limits()) {
      forecasts.push_back(forecast_of(limit, requirements_.rates(), unseen));
    }
    return forecasts;
  }

  void choose_margins(VectorIn x) {
    if (!is_limited()) {
      aims_.find_certificates_out_of_reach(rates_at(x).real);
    }
    if (best_ && aims_.follow(rates_at(x).real, forecasts_at(x))) {
      best_->judge_anew();
    }
  }

  void add_forecasts(VectorIn x, std::vector<std::string>& sentences) {
    description_.expected.clear();
    if (!predictions_.counts_at(x).is_finite) {
      return;
    }
    const bool has_margins = aims_.are_automatic() && has_finished_;
    if (has_margins) {
      sentences.push_back(aims_sentence(aims_, rates_at(x).real));
    }
    if (data_.held_out_rows() > 0) {
      return;
    }
    for (Index k = 0; const Forecast& forecast : forecasts_at(x)) {
      description_.expected.emplace_back(requirements_.limits()[k++].name, forecast.mean);
    }
    if (has_margins) {
      sentences.push_back(margin_sentence(aims_, rates_at(x).real));
    }
  }

  /// Takes the classes' weights out of the odds. Empty if that needs an intercept, and there is
  /// none.
  [[nodiscard]] std::optional<Vector> calibrated(Vector weights) const {
    const Vector offsets = (rows_.error_costs() / rows_.error_costs()[0]).array().log();
    for (Index score = 0; !offsets.isZero(0) && score < scorer_.score_count(); ++score) {
      const std::optional<Index> intercept = scorer_.intercept(score);
      if (!intercept) {
        return std::nullopt;
      }
      weights[*intercept] -= offsets[rows_.is_binary() ? positive_class : score];
    }
    return weights;
  }

  /// Replaces the solver's answer by the search's if that is better, and returns whether it did.
  bool take_best(BestModel& models, VectorOut x, bool converged,
                 std::vector<std::string>& sentences) {
    const Standing own = models.search_from(x);
    const Standing constant = models.offer_constants(x.size());
    const Standing& best = models.standing();
    const bool stays = best.breach == Standing::Breach::of_limit || own <= best ||
                       (converged && own <= constant && is_as_good(own, best));
    if (!stays) {
      x = models.x();
      conclude_at(x);
      sentences.emplace_back(
          "The model meets its limits. It is the best that a search on the real rates found, but "
          "was not shown to be optimal.");
    } else if (!converged && own.breach != Standing::Breach::of_limit) {
      sentences.emplace_back("The model meets its limits, but was not shown to be optimal.");
    }
    return !stays;
  }

  /// The model without limits, with searched thresholds if x has them or would look better than it.
  [[nodiscard]] Vector like_unconstrained(VectorIn x, bool searched) const {
    if (searched_unconstrained_.size() == 0 || unconstrained_.size() == 0) {
      return unconstrained_;
    }
    const bool gains = ranking_.cost(predictions_.counts_at(x).real) < unconstrained_cost_;
    return searched || gains ? searched_unconstrained_.head(scorer_.size()) : unconstrained_;
  }

  /// Whether the solver's answer may stand against the search's. Under the goal `loss` it does
  /// unless the search saves more than two standard errors, 2√e, of its e errors.
  [[nodiscard]] bool is_as_good(const Standing& own, const Standing& best) const {
    const double noise = ranking_.goal() == Goal::loss ? 2 * std::sqrt(best.cost) : 0;
    return own.breach == best.breach && own.cost <= best.cost + noise;
  }

  /// Makes the reported constraints agree with the real rates at x. It moves the variables t of
  /// the comparisons to match, unless that would leave X0.
  void conclude_at(VectorOut x) {
    const Rates rates = rates_at(x);
    Vector moved = x;
    surrogates_.conclude(rates.real, rates.smooth, moved);
    Vector projected = moved;
    host_.projector().project(projected);
    if (projected == moved) {
      x = moved;
    }
  }

  /// Says what stands in the way of a certificate, or of a better model.
  void add_causes(VectorIn x, bool searched, std::vector<std::string>& sentences) const {
    const Rates rates = rates_at(x);
    const bool is_met = unmet_sentence(requirements_, rates.real.rates).empty();
    const bool constant = rates.only_class && is_met;
    if (!has_finished_ && (constant || !is_met)) {
      sentences.push_back(
          (constant ? "Every row is predicted " + rows_.class_names()[rates.only_class.value_or(0)]
                    : "The limits may yet be met") +
          ", since training was cut short; let it run longer.");
      return;
    }
    if (const std::string shortage = too_few_held_out_sentence(aims_, rates.real);
        !shortage.empty()) {
      host_.log(LogLevel::warning, shortage);
      sentences.push_back(shortage);
    }
    if (!has_finished_ || (!constant && !searched)) {
      return;
    }
    if (constant) {
      sentences.push_back(std::string("No model was found that does better within the limits than "
                                      "a constant one, so every row is predicted ") +
                          rows_.class_names()[rates.only_class.value_or(0)] + ".");
    }
    std::string cause = small_groups_sentence(requirements_, positive_share());
    if (constant && ranking_.goal() != Goal::loss && best_ && best_->standing().cost == 0) {
      cause = "No limit holds back the other kind of error; cap it.";
    } else if (constant && cause.empty() && unconstrained_.size() > 0) {
      cause = hardest_limit_sentence(requirements_, rates_at(unconstrained_).real);
    }
    if (!cause.empty()) {
      sentences.push_back(cause);
    }
  }

  Host& host_;
  mutable Predictions predictions_{data_, scorer_, ranking_};
  std::optional<BestModel> best_;  ///< empty without limits
  Description description_;
  Vector multipliers_ = Vector::Zero(std::ssize(surrogates_.rows()));  ///< of the last round
  Vector unconstrained_;
  Vector searched_unconstrained_;
  double unconstrained_cost_ = 0;
  RoundPlan plan_{std::ssize(requirements_.rates()), ranking_.constant_errors()};
  int conflicts_ = 0;          ///< rounds that did not meet even the surrogates
  bool has_finished_ = false;  ///< the rounds ended by their own rules, and not by `stop`
};

}  // namespace
}  // namespace pmqs::classifier

PMQS_EXPORT(pmqs::classifier::Classifier)
