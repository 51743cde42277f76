#pragma once

#include <exception>
#include <thread>
#include <vector>

namespace pmqs::host {

/// Calls `serve(0)` on this thread and `serve(k)`, for k from 1 to below `workers`, on as many
/// others as the system grants. Returns when all have. `serve` must not throw.
template <class Serve>
void serve_on_threads(int workers, const Serve& serve) {
  std::vector<std::jthread> helpers;
  for (int worker = 1; worker < workers; ++worker) {
    try {
      helpers.emplace_back(serve, worker);
    } catch (const std::exception&) {
      break;
    }
  }
  serve(0);
}

}  // namespace pmqs::host
