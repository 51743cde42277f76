#pragma once

#include <functional>
#include <string_view>

/// Messages on standard error, as `printable` shows them. Every call is concurrent.
namespace pmqs::host::log {

enum class Verbosity : char { quiet, normal, verbose };

/// `quiet` keeps warnings and errors; `verbose` adds debug lines. The default is `quiet`.
void set_verbosity(Verbosity verbosity);

/// Drops every line from now on, whatever the verbosity. A WarningCapture still works.
void mute();

/// From now on standard error gets only the first few warnings of each kind, unless verbose.
void cap_warnings();

void debug(std::string_view line);
void info(std::string_view line);
void warning(std::string_view line);
void error(std::string_view line);

/// While it lives, this thread's warnings go to `receive` in place of standard error.
class WarningCapture {
 public:
  using Receiver = std::function<void(std::string_view)>;

  explicit WarningCapture(Receiver receive);
  WarningCapture(const WarningCapture&) = delete;
  WarningCapture& operator=(const WarningCapture&) = delete;
  ~WarningCapture();

 private:
  Receiver receive_;
  const Receiver* outer_;
};

/// Rewrites the progress line if standard error is a terminal. An empty line clears it.
void progress(std::string_view line);

}  // namespace pmqs::host::log
