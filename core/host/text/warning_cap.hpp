#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

namespace pmqs::host::log {

/// Lets through the first few warnings of each kind. Warnings are of one kind if they end in the
/// same words, apart from numbers and quoted names. Every call is concurrent.
class WarningCap {
 public:
  /// The line to show, if any. The last of its kind says that the rest are left out.
  std::optional<std::string> admit(std::string_view line);

 private:
  std::mutex mutex_;
  std::map<std::string, std::size_t> counts_;
};

}  // namespace pmqs::host::log
