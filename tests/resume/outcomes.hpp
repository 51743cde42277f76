#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "support/command.hpp"

namespace pmqs::test {

/// A result.json without what differs from one run to the next.
inline std::string timeless_result(const std::string& text) {
  nlohmann::json result = nlohmann::json::parse(text);
  result.erase("seconds");
  result["manifest"].erase("checkpoint");
  return result.dump();
}

/// A trace.csv without its third column, the seconds.
inline std::string timeless_trace(const std::string& text) {
  std::string kept;
  int commas = 0;
  for (const char letter : text) {
    commas = letter == '\n' ? 0 : commas + (letter == ',' ? 1 : 0);
    if (commas != 2) {
      kept += letter;
    }
  }
  return kept;
}

inline std::string timeless_files(const ScratchFolder& folder, const std::string& out) {
  return timeless_result(folder.read(out + "/result.json")) +
         timeless_trace(folder.read(out + "/trace.csv"));
}

}  // namespace pmqs::test
