#pragma once

#include <functional>
#include <stdexcept>
#include <string>

namespace pmqs::host::check {

/// A broken contract. The message gives the place, what was expected and what was found.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The report: a heading for each plugin, and a line for each check.
class Findings {
 public:
  void heading(const std::string& text);

  /// Runs a check, which fails by throwing. Returns whether it held.
  bool attempt(const std::string& topic, const std::function<void()>& check);

  void fail(const std::string& topic, const std::string& reason);

  /// Worth knowing, but no fault.
  void note(const std::string& text);

  [[nodiscard]] bool all_hold() const { return failures_ == 0; }
  [[nodiscard]] std::string text() const;

 private:
  std::string lines_;
  int checks_ = 0;
  int failures_ = 0;
};

}  // namespace pmqs::host::check
