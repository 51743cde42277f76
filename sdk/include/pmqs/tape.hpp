// The record of one evaluation, for reverse-mode differentiation.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace pmqs::detail {

/// Each entry is a node: its weight times its source, plus the entry before it if it continues that
/// one. So a running sum takes one entry for each term, and its adjoint stays in a register.
class Tape {
 public:
  /// An entry's position, or −1 − j for variable j.
  using Node = std::int64_t;

  void clear() { size_ = 0; }

  /// The node of left_weight · left + right_weight · right.
  Node add(Node left, double left_weight, Node right, double right_weight) {
    if (size_ + 2 > capacity_) [[unlikely]] {
      grow();
    }
    Node next = size_;
    if (left_weight != 1 || left != next - 1 || left < 0) {
      entries_[next++] = {left_weight, 0, static_cast<std::int32_t>(left), false};
    }
    entries_[next] = {right_weight, 0, static_cast<std::int32_t>(right), true};
    size_ = next + 1;
    return next;
  }

  /// Adds to the adjoint of a node. That of a variable is its entry of `gradient`.
  void seed(Node node, double adjoint, double* gradient) {
    if (node < 0) {
      gradient[-1 - node] += adjoint;
    } else {
      entries_[node].adjoint += adjoint;
      highest_ = std::max(highest_, node);
      lowest_ = std::min(lowest_, node);
    }
  }

  /// Carries the seeded adjoints back into `gradient`, and leaves all others at 0.
  void sweep(double* gradient) {
    Entry* const entries = entries_.data();
    Node lowest = lowest_;
    for (Node node = highest_; node >= lowest;) {
      double adjoint = 0;
      for (bool continues = true; continues; --node) {
        Entry& entry = entries[node];
        adjoint += entry.adjoint;
        entry.adjoint = 0;
        continues = entry.continues;
        if (adjoint == 0) {
          continue;  // its weight may be infinite, in a branch that was not taken
        }
        if (entry.source < 0) {
          gradient[-1 - entry.source] += adjoint * entry.weight;
        } else {
          entries[entry.source].adjoint += adjoint * entry.weight;
          lowest = std::min<Node>(lowest, entry.source);
        }
      }
    }
    highest_ = -1;
    lowest_ = INT32_MAX;
  }

 private:
  struct Entry {
    double weight;
    double adjoint;
    std::int32_t source;
    bool continues;
  };

  [[gnu::noinline]] void grow() {
    if (capacity_ > INT32_MAX / 2) {
      throw std::length_error("one sample's terms take over a billion operations");
    }
    capacity_ = std::max<Node>(2 * capacity_, 256);
    entries_.resize(capacity_);
  }

  std::vector<Entry> entries_;
  Node size_ = 0;
  Node capacity_ = 0;
  Node highest_ = -1;  ///< of the seeds
  Node lowest_ = INT32_MAX;
};

}  // namespace pmqs::detail
