#pragma once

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
  void give(int rank, Order order);
  void tell_all(Order::Kind kind);
  /// With the rank that it is from.
  std::optional<std::pair<int, Reply>> next_reply();

  Network& network_;
  const std::atomic<bool>& interrupted_;
  std::vector<int> threads_;  ///< by rank
  RankWorker own_worker_;
  std::size_t awaited_ = 0;  ///< replies
  std::set<std::string> warned_;
};

void serve_study(Network& network, int threads, const std::atomic<bool>& interrupted);

}  // namespace pmqs::host::study
