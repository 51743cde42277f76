#include "process.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <iostream>

#include "commands.hpp"
#include "host/text/printable.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::app {
namespace {

/// While it lives, all that is written to the stream is made printable. A character of several
/// bytes must come in one write.
class PrintableStream final : std::streambuf {
 public:
  explicit PrintableStream(std::ostream& stream) : stream_(stream), target_(stream.rdbuf(this)) {}
  PrintableStream(const PrintableStream&) = delete;
  PrintableStream& operator=(const PrintableStream&) = delete;
  ~PrintableStream() override { stream_.rdbuf(target_); }

 private:
  std::streamsize xsputn(const char* text, std::streamsize size) override {
    bool is_whole = true;
    host::write_printable({text, text + size}, [this, &is_whole](std::string_view part) {
      is_whole = is_whole && target_->sputn(part.data(), std::ssize(part)) == std::ssize(part);
    });
    return is_whole ? size : 0;
  }
  int overflow(int byte) override {
    const auto letter = static_cast<char>(byte);
    return byte == EOF || xsputn(&letter, 1) == 1 ? traits_type::not_eof(byte) : EOF;
  }
  int sync() override { return target_->pubsync(); }

  std::ostream& stream_;
  std::streambuf* target_;
};

[[noreturn]] void end_with(const char* message) {
  std::cerr << "pmqs: error: " << message << "\n";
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
  static PrintableStream output(std::cout);
  static PrintableStream errors(std::cerr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  std::set_terminate(report_uncaught);
}

}  // namespace pmqs::app
