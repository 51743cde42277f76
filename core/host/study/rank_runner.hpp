#pragma once

#include <map>
#include <set>

#include "host/ranks/network.hpp"
#include "host/study/rank_worker.hpp"
#include "host/study/runner.hpp"

namespace pmqs::host::study {

/// On rank 0, hands the jobs to the threads of all ranks as they fall free, and writes their files.
/// The other ranks are in `serve_study` for as long as it lives.
class RankRunner final : public Runner {
 public:
  /// `interrupted` may be set at any time, by a signal handler too.
  RankRunner(Network& network, int threads, const std::atomic<bool>& interrupted);
  RankRunner(const RankRunner&) = delete;
  RankRunner& operator=(const RankRunner&) = delete;
  ~RankRunner() override;

  /// On every rank, since one may lack a file.
  void try_out(const Job& job) override;
  bool run(std::span<const Job> jobs, const std::filesystem::path& study_folder,
           const Listener& finished) override;

 private:
  struct Heard {
    int rank;
    Reply reply;
  };

  void give(int rank, Order order);
  void tell_all(Order::Kind kind);
  /// Also halts all ranks once one is interrupted.
  std::optional<Heard> next_reply();
  /// Returns a finished job's reply, if there is one. Throws the fault of a single rank.
  std::optional<Heard> vet(std::optional<Heard> heard, std::span<const Job> jobs);

  Network& network_;
  const std::atomic<bool>& interrupted_;
  std::vector<int> threads_;  ///< by rank
  RankWorker own_worker_;
  std::size_t awaited_ = 0;  ///< replies
  bool halted_ = false;
  std::map<std::size_t, Heard> doubted_;  ///< by job
  std::set<std::string> confirmed_;       ///< refusals
  std::set<std::string> warned_;
};

void serve_study(Network& network, int threads, const std::atomic<bool>& interrupted);

}  // namespace pmqs::host::study
