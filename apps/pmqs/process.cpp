#include "process.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "commands.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::app {
namespace {

[[noreturn]] void end_with(const char* message) {
  std::fprintf(stderr, "pmqs: error: %s\n", message);
  std::_Exit(exit_failed);
}

/// Memory can run out in a destructor, or in a callback that may not throw. GCC does not always
/// make the exception known then.
[[noreturn]] void report_uncaught() {
  const bool lacks_memory = errno == ENOMEM;
  try {
    if (const std::exception_ptr fault = std::current_exception()) {
      std::rethrow_exception(fault);
    }
  } catch (const std::exception& fault) {
    end_with(bridge::fault_text(fault));
  } catch (...) {
    end_with("an exception that is not a std::exception was not caught");
  }
  end_with(lacks_memory ? bridge::fault_text(std::bad_alloc()) : "std::terminate was called");
}

/// Otherwise the next file to be opened would take the stream's number, and receive its text.
void occupy_closed_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) == -1) {
      open("/dev/null", O_RDONLY);
    }
  }
}

}  // namespace

void guard_process() {
  occupy_closed_streams();
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  std::set_terminate(report_uncaught);
}

}  // namespace pmqs::app
