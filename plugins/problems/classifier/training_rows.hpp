#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "pmqs/data.hpp"
#include "pmqs/options.hpp"

namespace pmqs::classifier {

/// Of two classes.
inline constexpr std::uint32_t negative_class = 0;
inline constexpr std::uint32_t positive_class = 1;

/// The position of the class that an option names.
inline std::uint32_t class_named(Data& data, const std::string& name, const Options& place) {
  try {
    return data.find_class(name);
  } catch (const InputError& fault) {
    place.refuse(std::string("is not usable: ") + fault.what());
  }
}

/// Each row's class and weight.
class TrainingRows {
 public:
  TrainingRows(Data& data, const Options& options)
      : count_(data.all_rows().size),
        labels_(data.labels()),
        weights_(data.weights()),
        class_sizes_(Vector::Zero(class_count())) {
    for (std::int64_t row = 0; row < count_; ++row) {
      class_sizes_[label(row)] += weight(row);
    }
    if (weights_.size() > 0) {
      const auto given = weights_.array();
      const bool are_counts = (given == given.round()).all() && (given == 1).any();
      row_weight_ = are_counts ? 1 : total() / static_cast<double>((given > 0).count());
      heaviest_ = given.maxCoeff();
    }
    error_costs_ = class_weights(data, options);
    error_costs_ *= total() / error_costs_.dot(class_sizes_);
  }

  [[nodiscard]] std::int64_t count() const { return count_; }
  [[nodiscard]] std::uint32_t label(std::uint64_t row) const { return labels_.of_row[row]; }
  [[nodiscard]] double weight(std::uint64_t row) const {
    return weights_.size() > 0 ? weights_[static_cast<Index>(row)] : 1;
  }
  [[nodiscard]] double heaviest() const { return heaviest_; }

  [[nodiscard]] const std::vector<std::string>& class_names() const { return labels_.names; }
  [[nodiscard]] Index class_count() const { return std::ssize(labels_.names); }
  [[nodiscard]] bool is_binary() const { return class_count() == 2; }

  /// Sums of weights.
  [[nodiscard]] const Vector& class_sizes() const { return class_sizes_; }
  [[nodiscard]] double total() const { return class_sizes_.sum(); }

  /// The option "class_weight", scaled to a mean of 1 over the rows.
  [[nodiscard]] const Vector& error_costs() const { return error_costs_; }

  /// A sum of weights as a number of rows. Weights that count copies are taken as they are. Others
  /// are divided by their mean, so that their unit does not matter.
  [[nodiscard]] double in_rows(double weight) const { return weight / row_weight_; }

 private:
  [[nodiscard]] Vector class_weights(Data& data, const Options& options) const {
    Vector weights = Vector::Ones(class_count());
    if (!options.has("class_weight")) {
      return weights;
    }
    const Options given = options["class_weight"];
    if (given.is_text()) {
      return class_sizes_.cwiseInverse();
    }
    for (const std::string& name : given.keys()) {
      weights[class_named(data, name, given)] = given[name].number();
    }
    return weights;
  }

  std::int64_t count_;
  Groups labels_;
  VectorView weights_;
  Vector class_sizes_;
  Vector error_costs_;
  double row_weight_ = 1;
  double heaviest_ = 1;
};

/// Calls `visit(rows)` on all rows, in blocks that need little memory and few collectives.
template <class Visit>
void for_each_block(std::int64_t size, const Visit& visit) {
  const std::int64_t block = std::max<std::int64_t>(4096, size / 16);
  std::vector<std::uint64_t> rows;
  for (std::int64_t first = 0; first < size; first += block) {
    rows.resize(std::min(block, size - first));
    std::iota(rows.begin(), rows.end(), first);
    visit(Samples(rows));
  }
}

}  // namespace pmqs::classifier
