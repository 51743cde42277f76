#include "fuzz/target.hpp"

#include <zlib.h>

#include <algorithm>
#include <map>

#include "pmqs/error.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::fuzz {
namespace {

std::map<std::string, Target::Trial>& trials() {
  static std::map<std::string, Target::Trial> by_name;
  return by_name;
}

}  // namespace

std::size_t Input::choice(std::size_t count) {
  if (rest_.empty()) {
    return 0;
  }
  const auto byte = static_cast<unsigned char>(rest_.front() - '0');
  rest_.remove_prefix(1);
  return byte % count;
}

std::string_view Input::part() {
  rest_.remove_prefix(rest_.starts_with('\n') ? 1 : 0);
  constexpr std::string_view divider = "\n====";
  const std::string_view found = rest_.substr(0, rest_.find(divider));
  rest_.remove_prefix(std::min(rest_.size(), found.size() + divider.size()));
  return found;
}

Target::Target(const char* name, Trial trial) noexcept { trials().emplace(name, trial); }

bool accepts(const std::string& target, std::string_view input) {
  expect(trials().contains(target), "the target exists");
  try {
    trials().at(target)(Input(input));
    return true;
  } catch (const InputError&) {
    return false;
  }
}

std::string file_of(const std::string& name, std::string_view content, bool gzipped) {
  static const test::ScratchFolder folder;
  std::string file = folder.path() / name;
  std::filesystem::remove(file);  // Some file systems flush a file that is overwritten.
  if (!gzipped) {
    return folder.write(name, content);
  }
  gzFile stream = gzopen(file.c_str(), "wb1");
  gzwrite(stream, content.data(), content.size());
  expect(gzclose(stream) == Z_OK, "the temporary folder can be written");
  return file;
}

void expect(bool holds, const char* claim) {
  if (!holds) {
    throw std::logic_error(std::string("it does not hold that ") + claim);
  }
}

}  // namespace pmqs::fuzz
