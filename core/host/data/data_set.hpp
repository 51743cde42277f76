#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>

#include "host/data/features/encoding.hpp"
#include "host/data/features/feature_matrix.hpp"
#include "host/data/options.hpp"

namespace pmqs::host {

struct Arrays;

/// A file's values and the features made of them. Immutable, so concurrent runs can share it.
/// With a split, all but `held_out` is of the training rows alone. On several ranks, each holds the
/// rows that it is dealt, with the encoding and the scaling of all rows.
class DataSet {
 public:
  explicit DataSet(const DataOptions& options);
  /// Of arrays in place of the file. Their matrix is borrowed, and must outlive the data set.
  DataSet(const DataOptions& options, const Arrays& arrays);

  [[nodiscard]] const LabelledRows& rows() const { return rows_; }
  [[nodiscard]] const Table& table() const { return rows_.table; }
  /// Empty without `data.positive` and `data.label`.
  [[nodiscard]] const RowGroups& classes() const { return rows_.classes; }
  [[nodiscard]] const FeatureMatrix& features() const { return features_; }
  [[nodiscard]] std::vector<std::string> feature_names() const;
  /// The size and a hash of the values, in words, the same on any number of ranks. Reads them all.
  [[nodiscard]] std::string fingerprint() const;

  [[nodiscard]] const DataOptions& options() const { return options_; }
  [[nodiscard]] const Encoding& encoding() const { return encoding_; }
  /// No rows without a split.
  [[nodiscard]] const LabelledRows& held_out() const { return held_out_; }
  /// Null unless the caller chose the held-out rows.
  [[nodiscard]] const GivenSplit* given_split() const {
    return options_.split ? options_.split->given.get() : nullptr;
  }

 private:
  DataSet(DataOptions options, Table given);

  DataOptions options_;
  LabelledRows rows_;
  LabelledRows held_out_;
  Encoding encoding_;
  FeatureMatrix features_;
};

/// All rows, of the file or else of `arrays`, with their classes and weights but no features.
LabelledRows read_labelled_rows(DataOptions options, const Arrays* arrays);

/// `options` is the manifest's "data" object, valid by data.schema.json. Throws InputError.
std::shared_ptr<const DataSet> load_data(const nlohmann::json& options, const Ranks& ranks = {},
                                         int threads = 1);

}  // namespace pmqs::host
