#include "host/study/rank_runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/ranks/ranks.hpp"
#include "host/study/job_work.hpp"
#include "host/text/log.hpp"

namespace pmqs::host::study {
namespace {

void throw_any_fault(int rank, const Reply& reply) {
  const std::string message =
      rank == 0 ? reply.fault : fmt::format("on rank {}: {}", rank, reply.fault);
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
      own_worker_(threads, interrupted) {}

RankRunner::~RankRunner() {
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
    if (auto reply = next_reply()) {
      replies.insert(std::move(*reply));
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
  bool halted = false;
  const auto give_next = [&](int rank) {
    if (next < jobs.size() && !halted && !interrupted_) {
      const Job& job = jobs[next];
      give(rank, {Order::Kind::run, next++, job.manifest.file, job.manifest.json,
                  study_folder / job.folder, threads_[rank] / at_once[rank]});
    }
  };
  std::ranges::for_each(takers, give_next);

  std::size_t done = 0;
  while (awaited_ > 0) {
    const auto heard = next_reply();
    const bool stopped = heard && heard->second.kind == Reply::Kind::interrupted;
    if ((stopped || interrupted_) && !std::exchange(halted, true)) {
      tell_all(Order::Kind::halt);
    }
    if (heard && !stopped) {
      const auto& [rank, reply] = *heard;
      throw_any_fault(rank, reply);
      give_next(rank);
      store(reply.files, study_folder / jobs[reply.job].folder);
      ++done;
      finished(jobs[reply.job]);
    }
  }
  return done == jobs.size();
}

void RankRunner::give(int rank, Order order) {
  const bool gets_reply = order.kind != Order::Kind::halt;
  if (rank == 0) {
    own_worker_.take(std::move(order));
  } else {
    network_.send(rank, seal(std::move(order)));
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

std::optional<std::pair<int, Reply>> RankRunner::next_reply() {
  const std::optional<Letter> letter = network_.receive();
  std::optional<Reply> reply = letter ? unseal<Reply>(letter->bytes) : own_worker_.next_reply();
  if (!reply) {
    return std::nullopt;
  }
  --awaited_;
  for (const std::string& warning : reply->warnings) {
    if (warned_.insert(warning).second) {
      log::warning(warning);
    }
  }
  return std::pair(letter ? letter->sender : 0, std::move(*reply));
}

void serve_study(Network& network, int threads, const std::atomic<bool>& interrupted) {
  static_cast<void>(Ranks(network).join(std::vector{threads}));
  // The leader waits for letters and would miss a roll call, so a fault here ends the process.
  [&]() noexcept {  // NOLINT(bugprone-exception-escape)
    RankWorker worker(threads, interrupted);
    bool dismissed = false;
    while (true) {
      if (const std::optional<Letter> letter = network.receive()) {
        auto order = unseal<Order>(letter->bytes);
        dismissed = order.kind == Order::Kind::dismiss;
        worker.take(std::move(order));
      } else if (std::optional<Reply> reply = worker.next_reply()) {
        network.send(0, seal(std::move(*reply)));
      } else if (dismissed) {
        return;
      }
    }
  }();
}

}  // namespace pmqs::host::study
