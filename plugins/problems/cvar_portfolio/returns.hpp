#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "columns.hpp"
#include "dates.hpp"
#include "outliers.hpp"
#include "pmqs/export.hpp"

namespace pmqs::portfolio {

/// The assets' returns in each period, as an operator like `Data`. They are the data's rows or,
/// with "prices", the changes from one row to the next.
class Returns {
 public:
  Returns(const Options& options, double limit, Host& host) : data_(host.data()) {
    const RowSet rows = data_.all_rows();
    const std::vector<std::string> names = data_.feature_names();
    refuse_several_fields(names);
    const std::vector<Column> columns = summarise_columns(
        names, rows.size, [&](Index k, VectorOut row) { data_.copy_row(k, row); });
    const Dates dates(data_);
    if (options.has("prices") && options["prices"].flag()) {
      if (rows.size < 2) {
        options["prices"].refuse("needs at least two rows, since a return lies between two prices");
      }
      check_prices(columns);
      periods_ = Stratum::finite("returns", rows.size - 1);
      take_from_prices(names, dates, host);
      warn_unless_prices_wander(columns, host);
      warn_of_limit_in_percent(limit, host);
    } else {
      refuse_missing_codes(columns);
      refuse_levels(columns, limit);
      check_units(columns, limit, host);
      if (options.has("target_return")) {
        warn_of_target_in_other_unit(columns, options["target_return"].number(), host);
      }
      warn_of_return_jumps(columns, [&](Index row) { return dates.place_of(row); }, host);
      periods_ = Stratum::of_rows("returns", rows);
      keep_means(columns);
    }
    dates.warn_of_repeats(host);
  }

  [[nodiscard]] const Stratum& periods() const { return periods_; }
  [[nodiscard]] const Vector& means() const { return means_; }

  void multiply(Samples periods, VectorIn weights, VectorOut gains) const {
    if (from_prices_.size() == 0) {
      data_.multiply(periods, weights, gains);
      return;
    }
    for (Index k = 0; k < gains.size(); ++k) {
      gains[k] = from_prices_.col(periods[k]).dot(weights);
    }
  }

  void add_rows(Samples periods, VectorIn factors, VectorOut sum) const {
    if (from_prices_.size() == 0) {
      data_.add_rows(periods, factors, sum);
      return;
    }
    for (Index k = 0; k < factors.size(); ++k) {
      sum += factors[k] * from_prices_.col(periods[k]);
    }
  }

  /// Adds `factor` times the sum of these rows. Every pass brings the same runs of consecutive
  /// rows, so their sums are kept. That changes no bit of a result.
  void add_sum(Samples periods, double factor, VectorOut sum) const {
    constexpr Index shortest_run = 32;
    constexpr Index most_partitions = 4;  // so that the sums take an eighth of the rows' room
    const auto is_break = [](std::uint64_t one, std::uint64_t next) { return next != one + 1; };
    const Index size = std::ssize(periods);
    if (size < shortest_run || std::ranges::adjacent_find(periods, is_break) != periods.end()) {
      thread_local std::vector<double> factors;
      factors.assign(size, factor);
      add_rows(periods, VectorView(factors.data(), size), sum);
      return;
    }
    const std::pair run(periods[0], size);
    std::unique_lock lock(mutex_);
    if (const auto known = sums_.find(run); known != sums_.end()) {
      sum += factor * known->second;
      return;
    }
    lock.unlock();
    Vector own = Vector::Zero(sum.size());
    add_rows(periods, Vector::Ones(size), own);
    sum += factor * own;
    lock.lock();
    if (std::ssize(sums_) * shortest_run < most_partitions * periods_.size) {
      sums_.emplace(run, std::move(own));
    }
  }

 private:
  void keep_means(const std::vector<Column>& returns) {
    means_ = Vector::NullaryExpr(std::ssize(returns), [&](Index j) { return returns[j].mean; });
  }

  void take_from_prices(const std::vector<std::string>& names, const Dates& dates, Host& host) {
    const bool backwards = dates.are_newest_first();
    const auto row_at = [&](Index time) { return backwards ? periods_.size - time : time; };
    host.log(LogLevel::info, backwards
                                 ? "by the dates, the prices run from the newest row to the oldest"
                                 : "the prices are taken to run from the oldest row to the newest");
    from_prices_.resize(std::ssize(names), periods_.size);
    Vector earlier(from_prices_.rows());
    Vector later(from_prices_.rows());
    data_.copy_row(row_at(0), later);
    for (Index period = 0; period < periods_.size; ++period) {
      earlier.swap(later);
      data_.copy_row(row_at(period + 1), later);
      from_prices_.col(period) = (later - earlier).cwiseQuotient(earlier);
    }
    const std::vector<Column> returns = summarise_columns(
        names, periods_.size, [&](Index period, VectorOut row) { row = from_prices_.col(period); });
    keep_means(returns);
    check_price_jumps(
        returns, [&](Index period) { return dates.place_of(row_at(period + 1)); }, host);
  }

  Data& data_;
  Stratum periods_;
  Vector means_;
  Matrix from_prices_;  ///< a column for each period; empty without "prices"
  mutable std::mutex mutex_;
  mutable std::map<std::pair<std::uint64_t, Index>, Vector> sums_;  ///< by first row and length
};

}  // namespace pmqs::portfolio
