#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "host/data/features/row_subset.hpp"
#include "host/data/row_list.hpp"
#include "host/ranks/deal.hpp"
#include "pmqs/data.hpp"

namespace pmqs::host {

class DataSet;

/// One run's view of a shared data set. It owns the row sets that the run's problem asks for.
///
/// Rows are numbered among those of all ranks, so a problem does not see that they are shared out.
/// Every call is made by all ranks together, except within `OwnRowsOnly`.
class LentData final : public Data {
 public:
  /// Counts the rows of a file that is held out.
  using FileCount = std::function<std::size_t(const DataSet&)>;

  explicit LentData(std::shared_ptr<const DataSet> data, FileCount count_held_out = {});

  [[nodiscard]] std::vector<std::string> feature_names() const override;
  RowSet all_rows() override;
  RowSplit classes() override;
  RowSplit split(RowSet within, std::string_view selector) override;
  VectorView column(std::string_view name) override;
  Groups groups(std::string_view column) override;
  [[nodiscard]] double largest_squared_norm() const override;
  void multiply(Samples rows, VectorIn x, VectorOut products) const override;
  void add_rows(Samples rows, VectorIn weights, VectorOut sum) const override;
  void multiply_columns(Samples rows, MatrixView x, Eigen::Map<Matrix> products) const override;
  void add_rows_to_columns(Samples rows, MatrixView weights,
                           Eigen::Map<Matrix> sums) const override;
  void apply(Elementary function, VectorOut values) const override;
  Groups labels() override;
  Index find_class(std::string_view name) override;
  RowSet class_rows(Index number) override;
  VectorView weights() override;
  Partition partition(std::string_view by) override;
  std::int64_t held_out_rows() override;

  [[nodiscard]] const DataSet& data_set() const { return *data_; }
  [[nodiscard]] const FeatureMatrix& features() const;
  [[nodiscard]] std::int64_t row_count() const;
  [[nodiscard]] std::size_t own_row_count() const;

  /// These live as long as this object. They throw an Error on an unknown id.
  [[nodiscard]] const RowList& list_of(std::int64_t row_set_id) const;
  [[nodiscard]] Samples rows_of(std::int64_t row_set_id) const { return list_of(row_set_id).own(); }

  /// Where `features` has these rows, which must be this rank's. Valid until the thread's next
  /// call.
  [[nodiscard]] Samples places_of(Samples rows) const;

  /// While it lives, `multiply` and `add_rows` do not communicate, and refuse other ranks' rows.
  /// It does nothing without data.
  class OwnRowsOnly {
   public:
    explicit OwnRowsOnly(const LentData* data);
    OwnRowsOnly(const OwnRowsOnly&) = delete;
    OwnRowsOnly& operator=(const OwnRowsOnly&) = delete;
    ~OwnRowsOnly();

   private:
    const LentData* data_;
  };

  /// Rows for one oracle call of a full pass: few enough to stay in the cache between `multiply`
  /// and `add_rows`, yet enough to outweigh the call's work on whole vectors.
  [[nodiscard]] std::int64_t block_rows() const { return block_rows_; }

  /// Whether products in narrow lanes are worth their rounding, on all ranks.
  [[nodiscard]] bool suits_narrow_lanes() const { return suits_narrow_lanes_; }

  /// The products of this rank's rows with one vector, which is known by its address.
  struct Margins {
    const double* point = nullptr;
    std::span<double> of_place;
    bool are_known = false;  ///< `multiply` then reads them; else it writes them
  };

  /// How the calls for one block of rows are served.
  struct Manner {
    Samples upcoming = {};  ///< the next `add_rows` brings these rows into the cache
    Lanes lanes = Lanes::doubles;
    Margins margins = {};
    const RowSubset* subset = nullptr;  ///< if given, it answers the calls, on its support
  };

  /// While it lives, this thread's calls on its own rows are served in that manner.
  struct Reading {
    explicit Reading(const Manner& manner);
    Reading(const Reading&) = delete;
    Reading& operator=(const Reading&) = delete;
    ~Reading();
  };

  /// Such as "60000 rows, 784 features, dense bytes".
  [[nodiscard]] std::string description() const;

 private:
  [[nodiscard]] const std::vector<std::string>& class_names() const;
  const std::uint32_t* keep_groups(std::vector<std::uint32_t> own);
  RowSet keep(std::vector<std::uint64_t> rows);
  RowSplit divide(Samples rows, const std::vector<std::uint8_t>& matches);
  [[nodiscard]] Samples upcoming_places(Samples rows) const;
  [[nodiscard]] bool is_collective() const;
  void multiply_together(Samples rows, MatrixView x, Eigen::Map<Matrix> products) const;
  void add_rows_together(Samples rows, VectorIn weights, VectorOut sum) const;

  std::shared_ptr<const DataSet> data_;
  FileCount count_held_out_;
  Ranks ranks_;
  Deal deal_;
  std::int64_t block_rows_;  ///< The same on all ranks, since a call may be a collective.
  bool suits_narrow_lanes_;
  std::thread::id creator_ = std::this_thread::get_id();
  mutable int own_row_scopes_ = 0;
  std::deque<RowList> row_sets_;  ///< The set with id k is at k - 1.
  std::deque<std::vector<std::uint32_t>> groupings_;
  std::optional<RowSet> all_rows_;
  std::optional<RowSplit> classes_;
  std::map<std::string, std::vector<double>, std::less<>> columns_;
  std::vector<double> weights_;
};

}  // namespace pmqs::host
