#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <string>

#include "support/scratch_folder.hpp"

namespace pmqs::test {

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

/// Runs a shell line in the folder, with $PMQS set to the program.
inline Outcome shell(const ScratchFolder& folder, const std::string& line) {
  const std::string command = "cd '" + folder.path().string() +
                              "' && PMQS='" PMQS_PROGRAM "' && { " + line + "; } >stdout 2>stderr";
  const int status = std::system(command.c_str());  // NOLINT(bugprone-command-processor)
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, folder.read("stdout"),
          folder.read("stderr")};
}

inline Outcome run_pmqs(const ScratchFolder& folder, const std::string& arguments) {
  return shell(folder, "\"$PMQS\" " + arguments);
}

}  // namespace pmqs::test
