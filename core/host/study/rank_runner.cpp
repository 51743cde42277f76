#include "host/study/rank_runner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/ranks/ranks.hpp"
#include "host/study/job_work.hpp"
#include "host/text/log.hpp"

namespace pmqs::host::study {
namespace {

void throw_any_fault(int rank, const Reply& reply) {
  const std::string message =
      rank == 0 ? reply.fault : fmt::format("{} (on rank {})", reply.fault, rank);
  if (reply.kind == Reply::Kind::refused) {
    throw InputError(message);
  }
  if (reply.kind == Reply::Kind::failed) {
    throw Error(PMQS_FAILED, message);
  }
}

/// A rank for each job that can begin at once. Every rank gets one before any gets a second.
std::vector<int> first_takers(const std::vector<int>& threads, std::size_t jobs) {
  std::vector<int> takers;
  for (int round = 0; round < std::ranges::max(threads); ++round) {
    for (int rank = 0; rank < std::ssize(threads) && takers.size() < jobs; ++rank) {
      if (round < threads[rank]) {
        takers.push_back(rank);
      }
    }
  }
  return takers;
}

}  // namespace

RankRunner::RankRunner(Network& network, int threads, const std::atomic<bool>& interrupted)
    : network_(network),
      interrupted_(interrupted),
      threads_(Ranks(network).join(std::vector{threads})),
      own_worker_(interrupted) {}

// Ranks that cannot be dismissed would wait for ever, so a fault here ends the process.
RankRunner::~RankRunner() {  // NOLINT(bugprone-exception-escape)
  halted_ = true;            // no message may follow these
  tell_all(Order::Kind::dismiss);
  while (awaited_ > 0) {
    next_reply();
  }
}

void RankRunner::try_out(const Job& job) {
  for (int rank = 0; rank < network_.size(); ++rank) {
    give(rank, {Order::Kind::try_out, 0, job.manifest.file, job.manifest.json, "", threads_[rank]});
  }
  std::map<int, Reply> replies;
  while (awaited_ > 0) {
    if (std::optional<Heard> heard = next_reply()) {
      replies.emplace(heard->rank, std::move(heard->reply));
    }
  }
  for (const auto& [rank, reply] : replies) {
    throw_any_fault(rank, reply);
  }
}

bool RankRunner::run(std::span<const Job> jobs, const std::filesystem::path& study_folder,
                     const Listener& finished) {
  const std::vector<int> takers = first_takers(threads_, jobs.size());
  std::vector<int> at_once(threads_.size());
  for (const int rank : takers) {
    ++at_once[rank];
  }
  std::size_t next = 0;
  const auto give_next = [&](int rank) {
    if (next < jobs.size() && !halted_ && !interrupted_) {
      const Job& job = jobs[next];
      give(rank, {Order::Kind::run, next++, job.manifest.file, job.manifest.json,
                  study_folder / job.folder, threads_[rank] / at_once[rank]});
    }
  };
  std::ranges::for_each(takers, give_next);

  std::size_t done = 0;
  while (awaited_ > 0) {
    const std::optional<Heard> heard = vet(next_reply(), jobs);
    if (heard) {
      give_next(heard->rank);
      store(heard->reply.files, study_folder / jobs[heard->reply.job].folder);
      ++done;
      finished(jobs[heard->reply.job]);
    }
  }
  return done == jobs.size();
}

/// A rank that lacks a file would fail its runs at once, and so be given them all. So a refusal
/// stands only when another rank has confirmed it.
std::optional<RankRunner::Heard> RankRunner::vet(std::optional<Heard> heard,
                                                 std::span<const Job> jobs) {
  if (!heard || heard->reply.kind == Reply::Kind::interrupted) {
    return std::nullopt;
  }
  const auto& [rank, reply] = *heard;
  if (auto doubted = doubted_.extract(reply.job)) {
    if (reply.kind == Reply::Kind::done) {
      throw_any_fault(doubted.mapped().rank, doubted.mapped().reply);
    }
    confirmed_.insert(doubted.mapped().reply.fault);
    return std::move(doubted.mapped());
  }
  if (reply.files.result.empty()) {
    throw_any_fault(rank, reply);
  }
  if (reply.kind == Reply::Kind::done || confirmed_.contains(reply.fault)) {
    return heard;
  }
  const RunManifest& manifest = jobs[reply.job].manifest;
  const int far_rank = rank == 0 ? network_.size() - 1 : 0;
  give(far_rank, {Order::Kind::try_out, reply.job, manifest.file, manifest.json});
  doubted_.emplace(reply.job, *heard);
  return std::nullopt;
}

void RankRunner::give(int rank, Order order) {
  const bool gets_reply = order.kind != Order::Kind::halt;
  if (rank == 0) {
    own_worker_.take(std::move(order));
  } else {
    network_.send(rank, serialize(std::move(order)));
    own_worker_.note_event();
  }
  awaited_ += gets_reply ? 1 : 0;
}

/// Rank 0 is last, since its own order may take time.
void RankRunner::tell_all(Order::Kind kind) {
  for (int rank = network_.size() - 1; rank >= 0; --rank) {
    give(rank, {kind});
  }
}

std::optional<RankRunner::Heard> RankRunner::next_reply() {
  const std::optional<Message> message = network_.receive();
  std::optional<Reply> reply =
      message ? deserialize<Reply>(message->bytes) : own_worker_.next_reply();
  const bool is_signal = reply && reply->kind == Reply::Kind::signalled;
  const bool was_cut_short = reply && reply->kind == Reply::Kind::interrupted;
  if ((is_signal || was_cut_short || interrupted_) && !std::exchange(halted_, true)) {
    tell_all(Order::Kind::halt);
  }
  if (!reply || is_signal) {
    return std::nullopt;
  }
  --awaited_;
  for (const std::string& warning : reply->warnings) {
    if (warned_.insert(warning).second) {
      log::warning(warning);
    }
  }
  return Heard{message ? message->sender : 0, std::move(*reply)};
}

void serve_study(Network& network, int threads, const std::atomic<bool>& interrupted) {
  static_cast<void>(Ranks(network).join(std::vector{threads}));
  // The leader waits for messages and would miss a roll call, so a fault here ends the process.
  [&]() noexcept {  // NOLINT(bugprone-exception-escape)
    RankWorker worker(interrupted);
    bool dismissed = false;
    bool signalled = false;
    while (true) {
      if (interrupted && !dismissed && !std::exchange(signalled, true)) {
        network.send(0, serialize(Reply{Reply::Kind::signalled}));
      }
      if (const std::optional<Message> message = network.receive()) {
        auto order = deserialize<Order>(message->bytes);
        dismissed = order.kind == Order::Kind::dismiss;
        worker.take(std::move(order));
      } else if (std::optional<Reply> reply = worker.next_reply()) {
        network.send(0, serialize(std::move(*reply)));
      } else if (dismissed) {
        return;
      }
    }
  }();
}

}  // namespace pmqs::host::study
