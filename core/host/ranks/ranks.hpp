#pragma once

#include <algorithm>
#include <array>
#include <exception>
#include <string>
#include <string_view>
#include <vector>

#include "host/ranks/network.hpp"

namespace pmqs::host {

/// The processes that share a run, as one of them sees them. By default it is alone, and then no
/// call communicates.
///
/// All ranks make the same calls in the same order. Each begins with a roll call, an all-reduce of
/// fixed size that tells what every rank is about to do. If one has failed, or does something else,
/// the call throws on the others, so no rank waits for ever.
class Ranks {
 public:
  Ranks() = default;
  explicit Ranks(Network& network)
      : network_(network.size() > 1 ? &network : nullptr),
        rank_(network.rank()),
        size_(network.size()) {}

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_alone() const { return network_ == nullptr; }
  /// The leader alone prints and writes.
  [[nodiscard]] bool is_leader() const { return rank_ == 0; }
  [[nodiscard]] Traffic traffic() const { return is_alone() ? Traffic() : network_->traffic(); }

  /// `premise` is what the ranks must have in common, such as the point of an estimate.
  void sum(std::span<double> values, std::span<const double> premise = {}) const;
  [[nodiscard]] double total(double value) const;
  [[nodiscard]] std::size_t total(std::size_t count) const;

  /// These take only the roll call. No value may be NaN.
  using Few = std::array<double, 3>;
  [[nodiscard]] Few largest(const Few& values) const;
  [[nodiscard]] double largest(double value) const { return largest(Few{value})[0]; }
  [[nodiscard]] bool any(bool holds) const { return largest(holds ? 1 : 0) > 0; }
  void wait_for_all() const { static_cast<void>(any(false)); }

  /// Each item is all zero bits, or else the same wherever it is not.
  template <class Item>
  void merge(std::vector<Item>& items) const {
    merge_bytes(std::as_writable_bytes(std::span(items)));
  }

  /// The items of all ranks, in the order of the ranks.
  template <class Item>
  [[nodiscard]] std::vector<Item> join(std::vector<Item> own) const {
    if (is_alone()) {
      return own;
    }
    const auto [before, all] = place_among(own.size());
    std::vector<Item> joined(all);
    std::copy(own.begin(), own.end(), joined.begin() + before);
    merge(joined);
    return joined;
  }

  /// The texts of all ranks, each once, where it first appears.
  [[nodiscard]] std::vector<std::string> unite(const std::vector<std::string>& own) const;

  [[nodiscard]] std::string of_leader(std::string text) const;

  /// Throws an InputError unless all ranks give the same text.
  void require_same(const std::string& text, std::string_view mend) const;

  /// Takes the place of this rank's next call, and throws the lowest failing rank's fault on all.
  [[noreturn]] void fail(const std::exception_ptr& fault) const;

  /// For a handler that goes on after any fault. Brings the others into it, and returns the fault
  /// that all then have.
  [[nodiscard]] std::exception_ptr regroup(const std::exception_ptr& fault) const;

  /// Every rank's last call, with its fault if it has one. Returns the fault of any rank, or null.
  [[nodiscard]] std::exception_ptr leave(const std::exception_ptr& fault) const;

 private:
  struct Place {
    std::size_t before;
    std::size_t all;
  };

  void merge_bytes(std::span<std::byte> bytes) const;
  [[nodiscard]] Place place_among(std::size_t count) const;

  Network* network_ = nullptr;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace pmqs::host
