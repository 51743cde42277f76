#pragma once

#include <cmath>

#include "host/model/certificates.hpp"
#include "host/model/predictor.hpp"

namespace pmqs::host::model {

/// The returned model on one set of rows, and the model trained without limits if there is one.
struct Trial {
  Performance returned;
  std::optional<Performance> unconstrained;
};

/// A run's model, with what the host measured of it. Both trials have the same groups.
struct Trained {
  Predictor predictor;
  std::vector<Limit> limits;
  Trial training;
  std::optional<Trial> held_out;
  double confidence = 0;
  std::vector<Certificate> certificates;  ///< by limit, if rows were held out
  std::vector<std::string> warnings;
  std::vector<std::string> seen_groups;  ///< the columns by which the model can tell limited groups
  bool is_cut_short = false;  ///< by `stop` or an interrupt, so the model says little of the limits

  /// On the training rows.
  [[nodiscard]] bool meets(const Limit& limit) const {
    const double value = limit.value(training.returned.outcomes);
    return std::isnan(value) || limit.allows(value);
  }
  [[nodiscard]] bool meets_limits() const {
    return std::ranges::all_of(limits, [&](const Limit& limit) { return meets(limit); });
  }

  /// On new rows: what the held-out rows show, or else the problem's forecast. NaN without both.
  [[nodiscard]] double expected(const Limit& limit) const {
    if (const double seen = held_out ? limit.value(held_out->returned.outcomes) : NAN;
        !std::isnan(seen)) {
      return seen;
    }
    const auto forecast = predictor.description.expected.find(limit.name);
    return forecast == predictor.description.expected.end() ? NAN : forecast->second;
  }

  /// Among the limits of one requirement.
  [[nodiscard]] double worst_value(std::size_t requirement, const Performance& performance) const {
    double worst = std::nan("");
    for (const Limit& limit : limits) {
      if (limit.requirement == requirement) {
        const double value = limit.value(performance.outcomes);
        worst =
            rates::is_from_below(limit.form) ? std::fmin(worst, value) : std::fmax(worst, value);
      }
    }
    return worst;
  }

  /// What to do about a limit that is not certified; empty for any other.
  [[nodiscard]] std::string advice(std::size_t limit) const {
    if (certificates.empty() ||
        certificates[limit].verdict != Certificate::Verdict::not_certified) {
      return "";
    }
    if (!certificates[limit].withheld.empty()) {
      return certificates[limit].withheld;
    }
    if (!predictor.description.requirements[limits[limit].requirement].has_auto_margin) {
      return R"(To leave room for a certificate, give the limit "margin": "auto".)";
    }
    return is_cut_short ? "For a certificate, first let training finish."
                        : "For a certificate, hold out more rows, or loosen the limit.";
  }
};

}  // namespace pmqs::host::model
