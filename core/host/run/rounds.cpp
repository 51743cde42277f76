#include "host/run/rounds.hpp"

#include <algorithm>

namespace pmqs::host {

Verdict Rounds::after_step(std::int64_t iteration, Verdict verdict) {
  Steering* steering = assembly_.steering();
  if (steering == nullptr || verdict == Verdict::diverged ||
      (verdict == Verdict::running && !is_due(iteration))) {
    return verdict;
  }
  const Shape& shape = assembly_.problem().shape;
  Vector x(shape.dimension);
  Vector multipliers(shape.constraint_count());
  assembly_.algorithm().answer(x, multipliers);
  assembly_.estimator().charge(assembly_.settings().pass_size);
  if (!steering->steer(x, multipliers, verdict)) {
    return verdict == Verdict::running && steps_ == 0 ? Verdict::finished : verdict;
  }
  assembly_.begin_round(++changes_);
  patience_ = 0;
  round_start_ = assembly_.estimator().evaluations();
  assembly_.estimator().forget_exact();
  monitor_.forget();
  assembly_.algorithm().renew();
  return Verdict::running;
}

Conclusion Rounds::conclude(bool converged) {
  Incumbent* incumbent = assembly_.incumbent();
  if (incumbent == nullptr) {
    return {};
  }
  const Shape& shape = assembly_.problem().shape;
  Vector answer(shape.dimension);
  Vector multipliers(shape.constraint_count());
  assembly_.algorithm().answer(answer, multipliers);
  Vector x = answer;
  std::string sentences = incumbent->choose_answer(x, converged);
  if (x == answer) {
    return {std::nullopt, std::move(sentences)};
  }
  assembly_.estimator().forget_exact();
  monitor_.forget();
  return {std::move(x), std::move(sentences)};
}

bool Rounds::is_due(std::int64_t iteration) {
  if (steps_ > 0) {
    return iteration % std::max<std::int64_t>(steps_ / 20, 1) == 0 &&
           iteration <= steps_ - steps_ / 5;
  }
  patience_ = patience_ > 0 ? patience_ : assembly_.steering()->patience();
  return patience_ > 0 && static_cast<double>(assembly_.estimator().evaluations() - round_start_) >=
                              patience_ * static_cast<double>(std::max<std::int64_t>(
                                              assembly_.settings().pass_size, 1));
}

}  // namespace pmqs::host
