#pragma once

#include <filesystem>
#include <string>

#include "pmqs/error.hpp"

namespace pmqs::host {

/// For a command that writes a report, but is no run. `writer` is such as "a curve".
inline void require_own_folder(const std::filesystem::path& folder, const std::string& writer) {
  for (const char* name : {"result.json", "summary.csv"}) {
    if (std::error_code absent; !folder.empty() && exists(folder / name, absent)) {
      throw InputError(folder.string() + " holds a run or a study, whose report " + writer +
                       " would replace; choose another folder");
    }
  }
}

}  // namespace pmqs::host
