#include "host/output/files.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::error_code last_error() { return {errno, std::generic_category()}; }

}  // namespace

void prepare_folder(const std::filesystem::path& folder) {
  std::error_code fault;
  std::filesystem::create_directories(folder, fault);
  if (!fault && access(folder.c_str(), W_OK | X_OK) != 0) {
    fault = last_error();
  }
  if (fault) {
    throw InputError(fmt::format("cannot write to the folder {}: {}; choose another with --out",
                                 folder.string(), fault.message()));
  }
}

void write_file(const std::filesystem::path& file, std::string_view content) {
  const std::string partial = file.string() + ".partial";
  std::FILE* stream = std::fopen(partial.c_str(), "wb");
  std::error_code fault;
  if (stream == nullptr ||
      std::fwrite(content.data(), 1, content.size(), stream) != content.size() ||
      std::fflush(stream) != 0 || fsync(fileno(stream)) != 0) {
    fault = last_error();
  }
  if (stream != nullptr) {
    std::fclose(stream);
  }
  if (!fault) {
    std::filesystem::rename(partial, file, fault);
  }
  if (fault) {
    std::remove(partial.c_str());
    throw InputError(fmt::format("cannot write {}: {}; free some space, or choose another --out",
                                 file.string(), fault.message()));
  }
}

}  // namespace pmqs::host
