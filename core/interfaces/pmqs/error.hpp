#pragma once

#include <stdexcept>
#include <string>

#include "pmqs/abi.h"

namespace pmqs {

/// An exception whose kind and message survive the C boundary.
class Error : public std::runtime_error {
 public:
  Error(pmqs_status status, const std::string& message)
      : std::runtime_error(message), status_(status) {}

  [[nodiscard]] pmqs_status status() const noexcept { return status_; }

 private:
  pmqs_status status_;
};

/// A fault that the user can mend. The message names the place and the mend.
class InputError : public Error {
 public:
  explicit InputError(const std::string& message) : Error(PMQS_BAD_INPUT, message) {}
};

}  // namespace pmqs
