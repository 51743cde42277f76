// The rates of 0-1 predictions, and the limits on them. A problem trains by these definitions, and
// the host measures by them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include "pmqs/error.hpp"

namespace pmqs::rates {

/// Rows by their class and their prediction: true positives, false negatives, false positives and
/// true negatives. One class is the positive one, and all others are negative.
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

  /// Whether the predictions decide which rows the rate is among.
  [[nodiscard]] bool is_among_predictions() const {
    return among[0] != among[1] || among[2] != among[3];
  }
};

/// In the order in which results show them.
inline constexpr std::array definitions{
    Definition{"positive", {1, 0, 1, 0}, {1, 1, 1, 1}},
    Definition{"false_positive", {0, 0, 1, 0}, {0, 0, 1, 1}},
    Definition{"false_negative", {0, 1, 0, 0}, {1, 1, 0, 0}},
    Definition{"true_positive", {1, 0, 0, 0}, {1, 1, 0, 0}},
    Definition{"precision", {1, 0, 0, 0}, {1, 0, 1, 0}},
    Definition{"error", {0, 1, 1, 0}, {1, 1, 1, 1}},
};

/// The same rate as "true_positive".
inline constexpr std::string_view recall = "recall";

/// A name for holding a rate alike across groups. A name may stand for several rates.
struct Comparison {
  std::string_view name;
  std::string_view rate;
};

inline constexpr std::array comparisons{
    Comparison{"demographic_parity", "positive"},
    Comparison{"equal_opportunity", "true_positive"},
    Comparison{"false_positive_parity", "false_positive"},
    Comparison{"equalized_odds", "true_positive"},
    Comparison{"equalized_odds", "false_positive"},
};

inline const Definition& definition_of(std::string_view name) {
  for (const Definition& each : definitions) {
    if (each.name == (name == recall ? "true_positive" : name)) {
      return each;
    }
  }
  throw Error(PMQS_FAILED, "there is no rate \"" + std::string(name) + "\"");
}

inline bool is_comparison(std::string_view name) {
  return std::ranges::count(comparisons, name, &Comparison::name) > 0;
}

/// The rates that a comparison stands for, or else the name itself.
inline std::vector<std::string> limited_by(std::string_view name) {
  std::vector<std::string> limited;
  for (const Comparison& each : comparisons) {
    if (each.name == name) {
      limited.emplace_back(each.rate);
    }
  }
  return limited.empty() ? std::vector{std::string(name)} : limited;
}

/// In place of a positive class: each row's own, so that the rate of errors is that of all classes.
inline constexpr std::uint32_t own_class = UINT32_MAX;

/// The positive classes of a limit that names none. It holds for each of them.
inline std::vector<std::uint32_t> default_classes(std::string_view rate, std::size_t classes) {
  if (classes == 2 || rate == "error") {
    return {classes == 2 ? 1 : own_class};
  }
  std::vector<std::uint32_t> all(classes);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

/// Empty where the positive class goes without saying.
inline std::string shown_class(std::uint32_t positive, const std::vector<std::string>& classes) {
  return positive == own_class || (classes.size() == 2 && positive == 1) ? "" : classes[positive];
}

/// A limit bounds one rate from above or from below, or the highest minus the lowest of several, or
/// the lowest over the highest.
enum class Form : std::uint8_t { cap, floor, gap, ratio };

inline bool compares(Form form) { return form == Form::gap || form == Form::ratio; }
inline bool is_from_below(Form form) { return form == Form::floor || form == Form::ratio; }

/// The one-sided bounds on single rates that go into a limit's certificate.
inline std::size_t bound_count(Form form, std::size_t groups) {
  return compares(form) ? 2 * groups : 1;
}

/// The key of a limit's level.
inline const char* level_key(Form form) {
  return form == Form::ratio ? "ratio_at_least" : form == Form::floor ? "at_least" : "at_most";
}

inline double bounded_value(Form form, double lowest, double highest) {
  if (form == Form::ratio) {
    return highest > 0 ? lowest / highest : 1;
  }
  return highest - (form == Form::gap ? lowest : 0);
}

/// `subject` is a comparison's columns, or else the group, which is empty for all rows. `within` is
/// the group inside which a comparison holds, if any.
inline std::string limit_name(Form form, std::string rate, const std::string& shown_class,
                              const std::string& subject, const std::string& within = "") {
  rate += shown_class.empty() ? "" : " (class " + shown_class + ")";
  if (!compares(form)) {
    return subject.empty() ? rate : rate + " of " + subject;
  }
  return rate + (form == Form::ratio ? " ratio by " : " gap by ") + subject +
         (within.empty() ? "" : " within " + within);
}

/// What a limit asks of each of its groups and classes.
struct Terms {
  std::string rate;  ///< or a comparison's name
  Form form = Form::cap;
  double level = 0;
  double margin = 0;  ///< if it is given as a number
  bool has_auto_margin = false;
  double min_rows = 0;  ///< a group with fewer of the rows that the rate is among is not limited
};

/// `limit` is an item of a classifier's "constraints", as `Options` or a class with like members.
template <class Object>
Terms read_terms(const Object& limit) {
  Terms terms{limit["rate"].text()};
  const bool of_groups = is_comparison(terms.rate);
  const Form from_below = of_groups ? Form::ratio : Form::floor;
  const char* key = level_key(from_below);
  if (limit.has(key) == limit.has("at_most") ||
      limit.has(of_groups ? "at_least" : "ratio_at_least")) {
    limit.refuse(R"(needs exactly one of "at_most" and ")" + std::string(key) + "\"" +
                 (of_groups ? "" : "; only a comparison of groups has a ratio"));
  }
  terms.form = limit.has(key) ? from_below : of_groups ? Form::gap : Form::cap;
  terms.level = limit[level_key(terms.form)].number();
  if (limit.has("margin")) {
    terms.has_auto_margin = limit["margin"].is_text();
    terms.margin = terms.has_auto_margin ? 0 : limit["margin"].number();
  }
  terms.min_rows = limit.has("min_rows") ? limit["min_rows"].number() : 0;
  return terms;
}

struct Group {
  std::size_t id;  ///< the caller's
  std::string name;
  std::string within;
  double rows;  ///< that the rate is among; for precision, all of the group's
};

/// The groups that one limit is on.
struct GroupLimit {
  std::string name;
  std::vector<std::size_t> ids;
};

/// A limit for each group that has enough rows or, in a comparison, for each two or more of them
/// that share `within`. Those must be neighbours. `columns` names what a comparison is by.
inline std::vector<GroupLimit> expand(const Terms& terms, const std::string& rate,
                                      const std::string& shown_class, const std::string& columns,
                                      const std::vector<Group>& groups) {
  const bool together = compares(terms.form);
  std::vector<GroupLimit> limits;
  const Group* last = nullptr;
  for (const Group& group : groups) {
    if (group.rows >= terms.min_rows) {
      if (!together || last == nullptr || last->within != group.within) {
        limits.emplace_back().name = limit_name(terms.form, rate, shown_class,
                                                together ? columns : group.name, group.within);
      }
      limits.back().ids.push_back(group.id);
      last = &group;
    }
  }
  std::erase_if(limits, [&](const GroupLimit& each) { return together && each.ids.size() < 2; });
  return limits;
}

}  // namespace pmqs::rates
