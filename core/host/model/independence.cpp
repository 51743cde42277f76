#include "host/model/independence.hpp"

#include <fmt/format.h>

#include <numeric>

#include "host/data/copies.hpp"
#include "host/data/data_set.hpp"
#include "host/model/bounds.hpp"

namespace pmqs::host::model {
namespace {

/// A certificate is withheld if this share and this number of a rate's rows have copies. Rows so
/// common that they repeat by chance do not count. In real tables that were not resampled, up to
/// 13% have copies.
constexpr double least_copied_share = 0.2;
constexpr double least_copied_rows = 8;

std::vector<RowKey> keys_of(const Preprocessing& preprocessing, const Table& table,
                            const RowGroups& classes) {
  std::vector<std::size_t> named;
  for (const Input& input : preprocessing.inputs) {
    if (input.is_feature) {
      named.push_back(table.position(input.name, "the model"));
    }
  }
  return row_keys(table, named, preprocessing.numbered.value_or(NumberedInputs()).dropped,
                  classes.of_row);
}

}  // namespace

Independence::Independence(const DataSet& data, const Preprocessing& preprocessing,
                           const LabelledRows& held_out) {
  if (const GivenSplit* given = data.given_split()) {
    leak_ = given->leak;
    originals_ = given->part_of(given->originals, true);
    return;
  }
  const Ranks& ranks = data.table().ranks;
  const std::vector<RowKey> own = keys_of(preprocessing, held_out.table, held_out.classes);
  const std::vector<std::size_t> sizes = ranks.join(std::vector{own.size()});
  std::vector<RowKey> all = ranks.join(own);
  std::ranges::copy(ranks.join(keys_of(preprocessing, data.table(), data.classes())),
                    std::back_inserter(all));
  const std::vector<std::int64_t> originals = originals_of(all);
  const auto first = originals.begin() + std::reduce(sizes.begin(), sizes.begin() + ranks.rank());
  originals_.assign(first, first + std::ssize(own));
}

std::vector<std::string> Independence::faults(std::span<const Limit> limits, const Scores& scores,
                                              double threshold, Examples held_out) const {
  std::vector<std::string> faults(limits.size(), leak_);
  const auto is_copy = [](std::int64_t original) { return original > single_row; };
  if (!leak_.empty() || !held_out.ranks.any(std::ranges::any_of(originals_, is_copy))) {
    return faults;
  }
  const auto outcomes_among = [&](auto is_counted) {
    held_out.weights.resize(originals_.size());
    std::ranges::transform(originals_, held_out.weights.begin(), is_counted);
    return performance_of(scores, threshold, held_out).outcomes;
  };
  const std::vector<Outcomes> copied = outcomes_among(is_copy);
  const std::vector<Outcomes> telling =
      outcomes_among([](std::int64_t original) { return original != common_row; });
  for (std::size_t k = 0; k < limits.size(); ++k) {
    for (const std::size_t group : limits[k].groups) {
      const double copies = Sample(copied[group], limits[k].rate).rows.rows;
      const double rows = Sample(telling[group], limits[k].rate).rows.rows;
      if (copies >= std::max(least_copied_rows, least_copied_share * rows)) {
        faults[k] =
            "No certificate is given, since many held-out rows are copies of other rows, as after "
            "oversampling. Remove the repeated rows, and use weights to make some count more. In "
            "Python, groups= keeps rows together.";
      }
    }
  }
  return faults;
}

}  // namespace pmqs::host::model
