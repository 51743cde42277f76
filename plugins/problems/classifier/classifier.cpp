#include <optional>
#include <string>
#include <vector>

#include "best_model.hpp"
#include "messages.hpp"
#include "pmqs/bounds.hpp"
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
        limits_json_(options["constraints"].json()),
        l1_(options.has("l1") ? options["l1"].number() : 0) {
    for (const std::string& warning : group_warnings(requirements_, positive_share())) {
      host.log(LogLevel::warning, warning);
    }
    if (!requirements_.limits().empty()) {
      best_.emplace(host, scorer_, ranking_, predictions_);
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
    if (!is_limited() && aims_.are_automatic()) {
      aims_.drop_useless_margins(rates_at(x).real);
    }
    const auto [real, smooth, only_class] = rates_at(x);
    const double distance = surrogates_.distance(real, multipliers);
    const bool is_settled = is_limited() && surrogates_.are_settled(real, multipliers);
    const bool is_closing_in = is_settled || plan_.is_closing_in(distance);
    const Standing before = best_->standing();
    // Once the corrections close in, a later answer will be a better start for the search.
    const Standing own =
        is_closing_in && surrogates_.rounds() > 1 ? best_->offer(x) : best_->search_from(x);
    plan_.note(distance, own, before, best_->standing());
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
    }
    surrogates_.correct(real, smooth, multipliers);
    return true;
  }

  std::string choose_answer(VectorOut x, bool converged) override {
    if (!best_) {
      return "";
    }
    const Standing own = best_->search_from(x);
    const Standing constant = best_->offer_constants(x.size());
    const Standing& best = best_->standing();
    const bool stays = best.breach == Standing::Breach::of_limit || own <= best ||
                       (converged && own <= constant && is_as_good(own, best));
    std::vector<std::string> sentences;
    if (!stays) {
      x = best_->x();
      conclude_at(x);
      sentences.emplace_back(
          "The model meets its limits. It is the best that a search on the real rates found, but "
          "was not shown to be optimal.");
    } else if (!converged && own.breach != Standing::Breach::of_limit) {
      sentences.emplace_back("The model meets its limits, but was not shown to be optimal.");
    }
    add_causes(x, !stays, sentences);
    return joined(sentences, " ", sentences.size());
  }

  [[nodiscard]] std::string unmet(VectorIn x) const override {
    return unmet_sentence(requirements_, rates_at(x).real.rates);
  }

  [[nodiscard]] std::string describe_model() const override {
    std::string json = R"({"scorer": {"plugin": "feedforward", "hidden": )" +
                       std::to_string(scorer_.hidden()) + R"(, "scores": )" +
                       std::to_string(scorer_.score_count()) + R"(}, "limits": )" + limits_json_;
    json += ranking_.goal() == Goal::false_negative ? R"(, "fewest_misses": true)" : "";
    json += unconstrained_.size() > 0 ? R"(, "unconstrained": )" + json_list(unconstrained_) : "";
    if (l1_ > 0) {
      json += R"(, "l1": {"weight": )" + json_list(l1_weights()) + "}";
    }
    return json + "}";
  }

  void keep_state(State& state) override {
    const int version = state.version(5);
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
  }

 private:
  static constexpr int most_rounds = 40;
  static constexpr int most_conflicts = 4;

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
  [[nodiscard]] Vector l1_weights() const {
    Vector weights = Vector::Zero(scorer_.size() + std::ssize(surrogates_.variable_names()));
    weights.head(scorer_.size()).setConstant(l1_);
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
  std::string limits_json_;
  double l1_;
  Vector unconstrained_;
  RoundPlan plan_{std::ssize(requirements_.rates()), ranking_.constant_errors()};
  int conflicts_ = 0;          ///< rounds that did not meet even the surrogates
  bool has_finished_ = false;  ///< the rounds ended by their own rules, and not by `stop`
};

}  // namespace
}  // namespace pmqs::classifier

PMQS_EXPORT(pmqs::classifier::Classifier)
