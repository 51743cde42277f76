#pragma once

#include <charconv>
#include <cmath>
#include <string>
#include <vector>

#include "aims.hpp"

/// What the classifier tells its user of groups and limits.
namespace pmqs::classifier {

inline std::string spelled(double number, int digits) {
  std::array<char, 32> text{};
  return {text.data(),
          std::to_chars(text.begin(), text.end(), number, std::chars_format::general, digits).ptr};
}

inline std::string joined(const std::vector<std::string>& items, const std::string& separator,
                          std::size_t most) {
  std::string text;
  for (std::size_t k = 0; k < std::min(items.size(), most); ++k) {
    text += (k > 0 ? separator : "") + items[k];
  }
  return items.size() > most
             ? text + separator + "and " + std::to_string(items.size() - most) + " more"
             : text;
}

inline std::string json_string(const std::string& text) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string json = "\"";
  for (const char letter : text) {
    if (const auto code = static_cast<unsigned char>(letter);
        code < ' ' || letter == '"' || letter == '\\') {
      json += std::string("\\u00") + digits[code / 16] + digits[code % 16];
    } else {
      json += letter;
    }
  }
  return json + '"';
}

inline constexpr std::size_t most_named = 5;

/// A limit's groups in which one row moves the rate by more than the limit has room for.
struct SmallGroups {
  double rows_needed = 0;
  std::vector<std::string> names;  ///< with their rows, smallest first

  /// A ratio's room is a share of the rates, which are taken to be near that of the positive rows.
  SmallGroups(const Limit& limit, const std::vector<Rate>& rates, double positive_share) {
    const double room = limit.room_at(limit.moved_inwards(limit.level, limit.margin)) *
                        (limit.form == Limit::Form::ratio ? positive_share : 1);
    rows_needed = room > 0 ? std::ceil(1 / room - 1e-9) : 0;
    std::vector<Index> by_size = limit.rates;
    std::ranges::stable_sort(by_size, {}, [&](Index k) { return rates[k].rows; });
    for (const Index k : by_size) {
      if (rates[k].rows < rows_needed && !rates[k].group.empty()) {
        names.push_back(rates[k].group_and_rows());
      }
    }
  }
};

/// What to warn of before training: rows without a group, and groups that are too small.
inline std::vector<std::string> group_warnings(const Requirements& requirements,
                                               double positive_share) {
  std::vector<std::string> warnings;
  for (const Grouping& grouping : requirements.groupings()) {
    const auto [positives, negatives] =
        requirements.cell_size(grouping.first_cell + grouping.cell_count() - 1).rows;
    const double rows = positives + negatives;
    const std::string warning = "\"" + grouping.groups.title + "\" is missing in " +
                                spelled(rows, 17) +
                                (rows == 1 ? " row, which is" : " rows, which are") +
                                " trained on but in no group; fill in a name to make them one";
    if (rows > 0 && std::ranges::count(warnings, warning) == 0) {
      warnings.push_back(warning);
    }
  }
  for (const Limit& limit : requirements.limits()) {
    const SmallGroups small(limit, requirements.rates(), positive_share);
    if (!small.names.empty()) {
      warnings.push_back(
          "too few rows for the limit on the " + limit.name + ": " +
          joined(small.names, ", ", small.names.size()) +
          ". One row moves such a group's rate by more than the limit allows, which may force a "
          "poor or constant model; merge or mend the groups, or add \"min_rows\": " +
          spelled(small.rows_needed, 17) + " to the limit");
    }
  }
  return warnings;
}

/// A sentence that names the groups which are too small for their limits; empty without any.
inline std::string small_groups_sentence(const Requirements& requirements, double positive_share) {
  std::vector<std::string> names;
  for (const Limit& limit : requirements.limits()) {
    std::ranges::copy(SmallGroups(limit, requirements.rates(), positive_share).names,
                      std::back_inserter(names));
  }
  return names.empty()
             ? ""
             : "These groups are too small for their limits: " + joined(names, ", ", most_named) +
                   ". \"min_rows\" leaves them out.";
}

/// A sentence on the limit that these rates, of the model without limits, break most, and on the
/// groups that break it. Empty if they break none.
inline std::string hardest_limit_sentence(const Requirements& requirements,
                                          const Measured& measured) {
  const Vector& rates = measured.rates;
  const auto excess = [&](const Limit& limit) {
    return limit.excess(limit.value(rates), measured.aims[&limit - requirements.limits().data()]);
  };
  const Limit& limit = *std::ranges::max_element(requirements.limits(), {}, excess);
  if (excess(limit) <= 0) {
    return "";
  }
  const auto [lowest, highest] = limit.extremes(rates);
  return "The hardest limit is on the " + limit.name + ", which is " +
         spelled(limit.value(rates), 3) + " without limits" +
         (!limit.compares()
              ? "."
              : ", between the groups " + requirements.rates()[lowest].group_and_rows() + " and " +
                    requirements.rates()[highest].group_and_rows() + ".");
}

/// A sentence on the limit whose automatic margin is furthest short of rows; empty if none is.
inline std::string too_few_held_out_sentence(const Aims& aims, const Measured& measured) {
  double growth = 1;
  const Limit* neediest = nullptr;
  for (Index k = 0; const Limit& limit : aims.requirements().limits()) {
    if (const double needed = aims.growth_needed(k++, measured); needed > growth) {
      growth = needed;
      neediest = &limit;
    }
  }
  if (neediest == nullptr) {
    return "";
  }
  const std::vector<Rate>& rates = aims.requirements().rates();
  const Rate& smallest =
      rates[std::ranges::min(neediest->rates, {}, [&](Index k) { return rates[k].rows; })];
  const double needed = growth * aims.held_out_rows();
  const double step = std::pow(10, std::max(std::floor(std::log10(needed)) - 1, 0.0));
  return "Too few rows are held out for a certificate of the " + neediest->name +
         " to be likely: there are " + spelled(aims.held_out_rows(), 17) +
         (growth < Aims::most_growth
              ? ", and about " + spelled(step * std::ceil(needed / step), 17) +
                    " would do, with the training rows in proportion."
              : ", and no number would do at this level.") +
         (smallest.group.empty()
              ? ""
              : " Its smallest group in training is " + smallest.group_and_rows() + ".") +
         " A certificate that is given all the same is valid.";
}

/// The levels that automatic margins ask of the training rows.
inline std::string aims_sentence(const Aims& aims, const Measured& measured) {
  std::vector<std::string> levels;
  for (Index k = 0; const Limit& limit : aims.requirements().limits()) {
    if (limit.has_auto_margin) {
      levels.push_back(spelled(aims.level_to_seek(k, measured), 3) + " for the " + limit.name);
    }
    ++k;
  }
  return "With its margin, training aimed at " + joined(levels, "; ", most_named) + ".";
}

/// What automatic margins promise without held-out rows.
inline std::string margin_sentence(const Aims& aims, const Measured& measured) {
  std::vector<std::string> names;
  for (Index k = 0; const Limit& limit : aims.requirements().limits()) {
    if (aims.lacks_room(k++, measured)) {
      names.push_back(limit.name);
    }
  }
  return names.empty()
             ? R"(The automatic margin aims to meet the limits on new rows about nine times in ten. That is no certificate, which takes "holdout".)"
             : "There are too few rows for a margin that would hold on new rows nine times in ten, "
               "for the " +
                   joined(names, "; ", most_named) + ".";
}

/// A sentence on the limits that these rates break; empty if they break none.
inline std::string unmet_sentence(const Requirements& requirements, const Vector& rates) {
  std::vector<std::string> broken;
  for (const Limit& limit : requirements.limits()) {
    if (const double value = limit.value(rates); limit.excess(value, limit.level) > 0) {
      broken.push_back(limit.name + " is " + spelled(value, 5) +
                       (value > limit.level ? ", above " : ", below ") + spelled(limit.level, 5));
    }
  }
  return broken.empty() ? ""
                        : "The model does not meet its limits on the training rows: " +
                              joined(broken, "; ", most_named) + ".";
}

}  // namespace pmqs::classifier
