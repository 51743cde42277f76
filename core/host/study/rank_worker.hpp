#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "host/study/messages.hpp"
#include "host/study/shared_data.hpp"

namespace pmqs::host::study {

/// Carries out one rank's orders at once, each on a thread of its own, so that the caller is free
/// to listen.
class RankWorker {
 public:
  explicit RankWorker(const std::atomic<bool>& interrupted) : interrupted_(interrupted) {}
  RankWorker(const RankWorker&) = delete;
  RankWorker& operator=(const RankWorker&) = delete;
  ~RankWorker();

  /// A `dismiss` returns when the threads have ended, and leaves the last reply.
  void take(Order order);

  /// Waits a little for one, and the longer the less has happened. A network cannot wake it.
  std::optional<Reply> next_reply();
  void note_event() { last_event_ = std::chrono::steady_clock::now(); }

 private:
  void serve();
  Reply reply_to(const Order& order);
  void stop();

  const std::atomic<bool>& interrupted_;
  std::atomic<bool> halted_ = false;
  SharedData data_;
  std::chrono::steady_clock::time_point last_event_ = std::chrono::steady_clock::now();
  std::mutex mutex_;  ///< for the six below
  std::condition_variable has_order_;
  std::condition_variable has_reply_;
  std::deque<Order> orders_;
  std::deque<Reply> replies_;
  bool stopping_ = false;
  std::size_t busy_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace pmqs::host::study
