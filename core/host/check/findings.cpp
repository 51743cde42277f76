#include "host/check/findings.hpp"

#include <fmt/format.h>

#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::host::check {

void Findings::heading(const std::string& text) { lines_ += text + "\n"; }

bool Findings::attempt(const std::string& topic, const std::function<void()>& check) {
  try {
    check();
  } catch (const std::exception& fault) {
    fail(topic, bridge::fault_text(fault));
    return false;
  }
  ++checks_;
  lines_ += fmt::format("  ok    {}\n", topic);
  return true;
}

void Findings::fail(const std::string& topic, const std::string& reason) {
  ++checks_;
  ++failures_;
  lines_ += fmt::format("  FAIL  {}: {}\n", topic, reason);
}

void Findings::note(const std::string& text) { lines_ += fmt::format("  note  {}\n", text); }

std::string Findings::text() const {
  return lines_ + (all_hold() ? fmt::format("\nAll {} checks hold.\n", checks_)
                              : fmt::format("\n{} of {} checks failed.\n", failures_, checks_));
}

}  // namespace pmqs::host::check
