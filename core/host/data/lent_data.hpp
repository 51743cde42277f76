#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "pmqs/data.hpp"

namespace pmqs::host {

class DataSet;

/// One run's view of a shared data set. It owns the row sets that the run's problem asks for.
class LentData final : public Data {
 public:
  explicit LentData(std::shared_ptr<const DataSet> data);

  [[nodiscard]] std::vector<std::string> feature_names() const override;
  RowSet all_rows() override;
  RowSplit classes() override;
  RowSplit split(RowSet within, std::string_view selector) override;
  VectorView column(std::string_view name) override;
  Groups groups(std::string_view column) override;
  [[nodiscard]] double largest_squared_norm() const override;
  void multiply(Samples rows, VectorIn x, VectorOut products) const override;
  void add_rows(Samples rows, VectorIn weights, VectorOut sum) const override;
  void apply(Elementary function, VectorOut values) const override;

  [[nodiscard]] const DataSet& data_set() const { return *data_; }
  [[nodiscard]] std::int64_t row_count() const;

  /// Ascending row numbers, which live as long as this object. Throws Error on an unknown id.
  [[nodiscard]] Samples rows_of(std::int64_t row_set_id) const;

  /// Rows for one oracle call of a full pass: few enough to stay in the cache between `multiply`
  /// and `add_rows`, yet enough to outweigh the call's work on whole vectors.
  [[nodiscard]] std::int64_t block_rows() const;

  /// While it lives, this thread's next `add_rows` brings these rows of the data into the cache.
  struct Foresight {
    explicit Foresight(Samples rows);
    Foresight(const Foresight&) = delete;
    Foresight& operator=(const Foresight&) = delete;
    ~Foresight();
  };

  /// Such as "60000 rows, 784 features, dense bytes".
  [[nodiscard]] std::string description() const;

 private:
  struct OwnedRows {
    std::vector<std::uint64_t> rows;
    std::vector<std::uint8_t> contains;
  };

  RowSet keep(std::vector<std::uint64_t> rows);
  RowSplit divide(Samples rows, const std::vector<std::uint8_t>& matches);

  std::shared_ptr<const DataSet> data_;
  std::deque<OwnedRows> row_sets_;  ///< The set with id k is at k - 1.
  std::deque<std::vector<std::uint32_t>> groupings_;
  std::optional<RowSet> all_rows_;
  std::optional<RowSplit> classes_;
  std::map<std::string, std::vector<double>, std::less<>> columns_;
};

}  // namespace pmqs::host
