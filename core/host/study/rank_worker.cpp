#include "host/study/rank_worker.hpp"

#include <algorithm>

#include "host/study/job_work.hpp"
#include "host/text/log.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::host::study {

RankWorker::~RankWorker() { stop(); }

void RankWorker::take(Order order) {
  note_event();
  if (order.kind == Order::Kind::halt) {
    halted_ = true;
    return;
  }
  if (order.kind == Order::Kind::dismiss) {
    stop();
    replies_.emplace_back();
    return;
  }
  const std::scoped_lock lock(mutex_);
  orders_.push_back(std::move(order));
  has_order_.notify_one();
  try {
    if (threads_.size() < busy_ + orders_.size()) {
      threads_.emplace_back([this] { serve(); });
    }
  } catch (const std::exception& fault) {
    if (threads_.empty()) {
      replies_.push_back({Reply::Kind::failed, orders_.back().job, bridge::fault_text(fault)});
      orders_.pop_back();
    }
  }
}

std::optional<Reply> RankWorker::next_reply() {
  using namespace std::chrono_literals;
  const std::chrono::nanoseconds quiet = std::chrono::steady_clock::now() - last_event_;
  std::unique_lock lock(mutex_);
  if (!has_reply_.wait_for(lock, std::clamp<std::chrono::nanoseconds>(quiet / 16, 50us, 10ms),
                           [&] { return !replies_.empty(); })) {
    return std::nullopt;
  }
  note_event();
  Reply reply = std::move(replies_.front());
  replies_.pop_front();
  return reply;
}

void RankWorker::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    has_order_.wait(lock, [&] { return stopping_ || !orders_.empty(); });
    if (orders_.empty()) {
      return;
    }
    const Order order = std::move(orders_.front());
    orders_.pop_front();
    ++busy_;
    lock.unlock();
    Reply reply = reply_to(order);
    lock.lock();
    --busy_;
    replies_.push_back(std::move(reply));
    has_reply_.notify_one();
  }
}

Reply RankWorker::reply_to(const Order& order) {
  Reply reply{.job = order.job};
  try {
    const log::WarningCapture capture(
        [&](std::string_view line) { reply.warnings.emplace_back(line); });
    const RunManifest manifest{order.manifest_file, order.manifest};
    const auto goes_on = [&] { return !interrupted_ && !halted_; };
    if (order.kind == Order::Kind::try_out) {
      try_manifest(manifest, order.threads, data_);
    } else if (auto run = carry_out(manifest, order.folder, order.threads, data_, goes_on)) {
      reply.files = std::move(run->files);
      if (run->threw) {
        try_manifest(manifest, order.threads, data_);  // passes if only its checkpoint is at fault
      }
    } else {
      reply.kind = Reply::Kind::interrupted;
    }
  } catch (const InputError& fault) {
    reply.kind = Reply::Kind::refused;
    reply.fault = fault.what();
  } catch (const std::exception& fault) {
    reply.kind = Reply::Kind::failed;
    reply.fault = bridge::fault_text(fault);
  }
  return reply;
}

void RankWorker::stop() {
  halted_ = true;
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  has_order_.notify_all();
  threads_.clear();
}

}  // namespace pmqs::host::study
