#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <utility>
#include <vector>

#include "host/data/readers/source.hpp"
#include "host/ranks/ordered_work.hpp"

namespace pmqs::host {

/// Gathers rows of text in pieces, which threads parse. A Piece has `held_bytes` and `clear`.
template <class Piece>
class Pieces {
 public:
  using Task = std::function<void(Piece&)>;

  /// `parse` runs on any thread. `store` follows it, for one piece at a time and in their order.
  Pieces(const Source& source, Task parse, Task store)
      : threads_(source.threads),
        piece_bytes_(source.piece_bytes),
        parse_(std::move(parse)),
        store_(std::move(store)),
        pieces_(threads_ > 1 ? 32 : 1) {}

  /// Passes the row to a piece's `hold`.
  template <class... Row>
  void hold(const Row&... row) {
    pieces_[full_].hold(row...);
    full_ += pieces_[full_].held_bytes() >= piece_bytes_ ? 1 : 0;
    if (full_ == pieces_.size()) {
      flush();
    }
  }

  [[nodiscard]] bool is_empty() const { return full_ == 0 && pieces_[0].held_bytes() == 0; }

  /// Parses and stores all that is held. Throws the earliest fault.
  void flush() {
    const auto count = static_cast<std::int64_t>(std::min(full_ + 1, pieces_.size()));
    std::vector<Piece*> parsed(threads_);
    std::exception_ptr lack_of_memory;
    const auto parse = [&](int worker, std::int64_t job) {
      parsed[worker] = nullptr;
      parse_(pieces_[job]);
      parsed[worker] = &pieces_[job];
    };
    work_in_order(count, threads_, parse, [&](int worker) {
      try {
        if (parsed[worker] != nullptr && !lack_of_memory) {
          store_(*parsed[worker]);
          parsed[worker]->clear();
        }
      } catch (const std::bad_alloc&) {
        lack_of_memory = std::current_exception();
      }
    });
    if (lack_of_memory) {
      std::rethrow_exception(lack_of_memory);
    }
    full_ = 0;
  }

 private:
  int threads_;
  std::size_t piece_bytes_;
  Task parse_;
  Task store_;
  std::vector<Piece> pieces_;
  std::size_t full_ = 0;
};

}  // namespace pmqs::host
