// The rates of 0-1 predictions, and the limits on them. A problem trains by these definitions, and
// the host measures by them.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "pmqs/error.hpp"

namespace pmqs::rates {

/// Rows by their class and their prediction: true positives, false negatives, false positives and
/// true negatives.
using Confusion = std::array<double, 4>;

struct Fraction {
  double count = 0;
  double rows = 0;

  /// NaN without rows.
  [[nodiscard]] double value() const { return count / rows; }
};

/// Some cells of the confusion matrix, as a share of some others. Each list has a 1 for a cell that
/// it takes.
struct Definition {
  std::string_view name;
  Confusion counted;
  Confusion among;

  [[nodiscard]] Fraction of(const Confusion& cells) const {
    Fraction found;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      found.count += counted[k] * cells[k];
      found.rows += among[k] * cells[k];
    }
    return found;
  }
};

/// In the order in which results show them.
inline constexpr std::array definitions{
    Definition{"positive", {1, 0, 1, 0}, {1, 1, 1, 1}},
    Definition{"false_positive", {0, 0, 1, 0}, {0, 0, 1, 1}},
    Definition{"false_negative", {0, 1, 0, 0}, {1, 1, 0, 0}},
    Definition{"true_positive", {1, 0, 0, 0}, {1, 1, 0, 0}},
    Definition{"error", {0, 1, 1, 0}, {1, 1, 1, 1}},
};

/// A name for holding a rate alike across groups. A name may stand for several rates.
struct Comparison {
  std::string_view name;
  std::string_view rate;
};

inline constexpr std::array comparisons{
    Comparison{"demographic_parity", "positive"},
    Comparison{"equal_opportunity", "true_positive"},
    Comparison{"equalized_odds", "true_positive"},
    Comparison{"equalized_odds", "false_positive"},
};

inline const Definition& definition_of(std::string_view name) {
  for (const Definition& each : definitions) {
    if (each.name == name) {
      return each;
    }
  }
  throw Error(PMQS_FAILED, "there is no rate \"" + std::string(name) + "\"");
}

/// Empty unless `name` is a comparison.
inline std::vector<std::string> compared_by(std::string_view name) {
  std::vector<std::string> compared;
  for (const Comparison& each : comparisons) {
    if (each.name == name) {
      compared.emplace_back(each.rate);
    }
  }
  return compared;
}

/// A limit bounds one rate, or the highest minus the lowest of several, or the lowest over the
/// highest.
enum class Form : std::uint8_t { cap, gap, ratio };

inline double bounded_value(Form form, double lowest, double highest) {
  if (form == Form::ratio) {
    return highest > 0 ? lowest / highest : 1;
  }
  return highest - (form == Form::gap ? lowest : 0);
}

/// `subject` is a cap's group, which is empty for all rows, or a comparison's column.
inline std::string limit_name(Form form, const std::string& rate, const std::string& subject) {
  if (form == Form::cap) {
    return subject.empty() ? rate : rate + " of " + subject;
  }
  return rate + (form == Form::ratio ? " ratio by " : " gap by ") + subject;
}

}  // namespace pmqs::rates
