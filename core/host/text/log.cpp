#include "host/text/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <utility>

#include "host/text/printable.hpp"
#include "host/text/warning_cap.hpp"

namespace pmqs::host::log {
namespace {

thread_local const WarningCapture::Receiver* warning_receiver = nullptr;

std::atomic<bool> muted = false;
std::atomic<bool> capped = false;

spdlog::logger& logger() {
  static spdlog::logger instance = [] {
    spdlog::logger made("pmqs", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
    made.set_pattern("pmqs: %^%l%$: %v");
    made.set_level(spdlog::level::warn);
    return made;
  }();
  return instance;
}

void write(spdlog::level::level_enum level, std::string_view line) {
  if (!muted && logger().should_log(level)) {
    progress("");
    const std::string shown = printable(line);
    logger().log(level, spdlog::string_view_t(shown.data(), shown.size()));
  }
}

}  // namespace

void set_verbosity(Verbosity verbosity) {
  const auto level = verbosity == Verbosity::verbose ? spdlog::level::debug : spdlog::level::info;
  logger().set_level(verbosity == Verbosity::quiet ? spdlog::level::warn : level);
}

void mute() { muted = true; }
void cap_warnings() { capped = true; }

void debug(std::string_view line) { write(spdlog::level::debug, line); }
void info(std::string_view line) { write(spdlog::level::info, line); }
void error(std::string_view line) { write(spdlog::level::err, line); }

void warning(std::string_view line) {
  static WarningCap cap;
  if (warning_receiver != nullptr) {
    (*warning_receiver)(line);
  } else if (!capped || logger().should_log(spdlog::level::debug)) {
    write(spdlog::level::warn, line);
  } else if (const std::optional<std::string> shown = cap.admit(line)) {
    write(spdlog::level::warn, *shown);
  }
}

WarningCapture::WarningCapture(Receiver receive)
    : receive_(std::move(receive)), outer_(std::exchange(warning_receiver, &receive_)) {}

WarningCapture::~WarningCapture() { warning_receiver = outer_; }

void progress(std::string_view line) {
  static const bool terminal = isatty(STDERR_FILENO) != 0;
  static std::atomic<bool> shown = false;
  if (muted || !terminal || !logger().should_log(spdlog::level::info)) {
    return;
  }
  if (!shown.exchange(!line.empty()) && line.empty()) {
    return;
  }
  const std::string whole = printable_cell(line);
  line = whole;
  // A line that wraps could not be erased.
  winsize window{};
  if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0) {
    line = line.substr(0, window.ws_col - 1);
  }
  std::fprintf(stderr, "\r\033[K%.*s", static_cast<int>(line.size()), line.data());
}

}  // namespace pmqs::host::log
