#pragma once

#include <string_view>

/// Messages on standard error. Every call is concurrent.
namespace pmqs::host::log {

enum class Verbosity : char { quiet, normal, verbose };

/// `quiet` keeps warnings and errors; `verbose` adds debug lines. The default is `quiet`.
void set_verbosity(Verbosity verbosity);

void debug(std::string_view line);
void info(std::string_view line);
void warning(std::string_view line);
void error(std::string_view line);

/// Rewrites the progress line if standard error is a terminal. An empty line clears it.
void progress(std::string_view line);

}  // namespace pmqs::host::log
