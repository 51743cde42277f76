#include "host/sampling/ordered_work.hpp"

#include <atomic>
#include <exception>
#include <thread>
#include <vector>

namespace pmqs::host {

void work_in_order(std::int64_t jobs, int workers,
                   const std::function<void(int, std::int64_t)>& work,
                   const std::function<void(int)>& collect) {
  std::atomic<std::int64_t> next = 0;
  std::atomic<std::int64_t> turn = 0;
  std::exception_ptr first_fault;  // touched only in turn
  const auto serve = [&](int worker) {
    for (std::int64_t job = next++; job < jobs; job = next++) {
      std::exception_ptr fault;
      try {
        work(worker, job);
      } catch (...) {
        fault = std::current_exception();
        next = jobs;
      }
      for (std::int64_t now = turn; now != job; now = turn) {
        turn.wait(now);
      }
      first_fault = first_fault ? first_fault : fault;
      collect(worker);
      ++turn;
      turn.notify_all();
    }
  };
  {
    std::vector<std::jthread> helpers;
    for (int worker = 1; worker < workers && worker < jobs; ++worker) {
      helpers.emplace_back(serve, worker);
    }
    serve(0);
  }
  if (first_fault) {
    std::rethrow_exception(first_fault);
  }
}

}  // namespace pmqs::host
