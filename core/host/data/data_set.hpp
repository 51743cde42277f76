#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>

#include "host/data/features/encoding.hpp"
#include "host/data/features/feature_matrix.hpp"
#include "host/data/selector.hpp"
#include "host/data/table/table.hpp"

namespace pmqs::host {

struct DataOptions;

/// A file's values and the features made of them. Immutable, so concurrent runs can share it.
class DataSet {
 public:
  explicit DataSet(const DataOptions& options);

  [[nodiscard]] const Table& table() const { return table_; }
  /// Empty without `data.positive`.
  [[nodiscard]] const RowMask& positive_rows() const { return positive_rows_; }
  [[nodiscard]] const FeatureMatrix& features() const { return features_; }
  [[nodiscard]] std::vector<std::string> feature_names() const;

 private:
  Table table_;
  RowMask positive_rows_;
  Encoding encoding_;
  FeatureMatrix features_;
};

/// `options` is the manifest's "data" object, valid by data.schema.json. Throws InputError.
std::shared_ptr<const DataSet> load_data(const nlohmann::json& options);

}  // namespace pmqs::host
