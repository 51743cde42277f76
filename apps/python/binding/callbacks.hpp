#pragma once

#include <exception>

#include "host/text/log.hpp"
#include "host/text/warning_cap.hpp"
#include "values.hpp"

namespace pmqs::python {

/// Calls Python from a host that runs without the GIL. An exception could not cross the plugins,
/// so the first is kept for later, and Python is not called again.
class Callbacks {
 public:
  /// False if this call or an earlier one has thrown.
  template <class Call>
  bool attempt(const Call& call) {
    const nb::gil_scoped_acquire gil;
    try {
      if (gil.is_valid() && !thrown_) {
        call();
        return true;
      }
    } catch (...) {
      thrown_ = std::current_exception();
    }
    return false;
  }

  void rethrow() const {
    if (thrown_) {
      std::rethrow_exception(thrown_);
    }
  }

 private:
  std::exception_ptr thrown_;
};

/// Runs `work` without the GIL, and appends the host's warnings to `warnings` as they come.
template <class Work>
void without_gil(nb::list& warnings, Callbacks& callbacks, const Work& work) {
  try {
    const nb::gil_scoped_release released;
    host::log::WarningCap cap;
    const host::log::WarningCapture capture([&](std::string_view line) {
      if (const std::optional<std::string> shown = cap.admit(line)) {
        callbacks.attempt([&] { warnings.append(text_of(*shown)); });
      }
    });
    work();
  } catch (...) {
    callbacks.rethrow();  // the cause of what the host threw
    throw;
  }
  callbacks.rethrow();
}

}  // namespace pmqs::python
