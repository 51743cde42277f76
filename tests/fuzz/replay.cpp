// Gives a target each file of a folder. A name that begins with "good" must be accepted, and any
// other refused.
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

#include "fuzz/target.hpp"

namespace {

bool replays_as_named(const std::string& target, const std::filesystem::path& file) {
  std::ostringstream input;
  input << std::ifstream(file, std::ios::binary).rdbuf();
  std::cout << file.string() << ": " << std::flush;
  const bool accepted = pmqs::fuzz::accepts(target, input.str());
  const bool as_named = accepted == file.filename().string().starts_with("good");
  std::cout << (accepted ? "accepted" : "refused") << (as_named ? "\n" : ", WRONGLY\n");
  return as_named;
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 3) {
    std::cerr << "usage: fuzz_replay TARGET FOLDER\n";
    return 2;
  }
  int files = 0;
  int wrong = 0;
  for (const auto& entry : std::filesystem::directory_iterator(argv[2])) {
    ++files;
    wrong += replays_as_named(argv[1], entry.path()) ? 0 : 1;
  }
  return files > 0 && wrong == 0 ? 0 : 1;
} catch (const std::exception& fault) {
  std::cerr << fault.what() << "\n";
  return 1;
}
