#pragma once

#include <string>

#include "host/run/result.hpp"
#include "pmqs/algorithm.hpp"

namespace pmqs::host {

class Assembly;

/// Why a run stopped.
struct Ending {
  Status status;
  std::string message;

  void add(const std::string& sentences) {
    message += (message.empty() || sentences.empty() ? "" : " ") + sentences;
  }

  [[nodiscard]] bool is_sound() const {
    return status != Status::diverged && status != Status::failed;
  }
};

Ending ending_of(Verdict verdict);

/// For the Error that is being handled. Every rank must call it. `when` begins the message.
Ending ending_of_fault(Assembly& assembly, const std::string& when);

}  // namespace pmqs::host
