#pragma once

#include <deque>

#include "host/data/features/encoding.hpp"
#include "host/model/predictor.hpp"

namespace pmqs::host::model {

/// The features of a table that has the columns of training, and outlives this object.
class NewFeatures {
 public:
  /// Warns of unseen levels and of missing numbers.
  NewFeatures(const Preprocessing& preprocessing, const Table& table);

  /// So many rows at a time take little memory beside the table's own.
  [[nodiscard]] std::size_t block_rows() const;
  /// A table with numbered columns is one block.
  [[nodiscard]] FeatureMatrix of_rows(std::size_t first, std::size_t count) const;
  [[nodiscard]] FeatureMatrix of_all() const { return of_rows(0, table_.row_count); }

 private:
  const Preprocessing& preprocessing_;
  const Table& table_;
  std::deque<Column> derived_;          ///< such as the text columns, in the levels of training
  std::vector<const Column*> columns_;  ///< of the features
  std::vector<Encoding::NamedFeature> named_;
  std::size_t named_count_ = 0;
};

}  // namespace pmqs::host::model
