#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "host/data/features/derived_columns.hpp"

namespace pmqs::host {

/// What a missing cell of a numeric feature does.
enum class Missing : char { refuse, mean };

/// What becomes of a text column in which nearly every row has a value of its own.
enum class Identifiers : char { keep, drop };

/// Which columns of a table become which features, before scaling. Features keep the columns'
/// order, and a text column gives one for each level. Those that mark gaps come after the others.
class Encoding {
 public:
  struct NamedFeature {
    std::size_t column;
    std::size_t first_feature;
    double fill;                                      ///< Stands in for a missing number.
    std::shared_ptr<const Column> derived = nullptr;  ///< Is encoded in place of the column.
    std::optional<DateOrder> date_order = {};
    bool marks_gaps = false;

    [[nodiscard]] const Column& in(const Table& table) const {
      return derived ? *derived : table.named[column];
    }
  };

  Encoding(const Table& table, std::span<const std::string> left_out, Missing missing,
           Identifiers identifiers, Recognized recognized);

  /// As it was found on other rows.
  Encoding(std::vector<NamedFeature> named, std::size_t named_feature_count,
           std::vector<std::size_t> dropped_numbered)
      : named_(std::move(named)),
        named_feature_count_(named_feature_count),
        dropped_numbered_(std::move(dropped_numbered)) {}

  [[nodiscard]] const std::vector<NamedFeature>& named() const { return named_; }
  [[nodiscard]] const std::vector<std::size_t>& dropped_numbered() const {
    return dropped_numbered_;
  }

  [[nodiscard]] std::vector<std::string> names(const Table& table) const;

  /// Shares the table's numbered block if the features are exactly that. NaN in a text column
  /// is none of its levels.
  [[nodiscard]] SharedMatrix encode(const Table& table) const;

 private:
  void add(NamedFeature feature, const Table& table);

  std::vector<NamedFeature> named_;
  std::size_t named_feature_count_ = 0;
  std::vector<std::size_t> dropped_numbered_;  ///< Ascending positions in the numbered block.
};

}  // namespace pmqs::host
