#include "host/text/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::error_code last_error() { return {errno, std::generic_category()}; }

[[noreturn]] void refuse_folder(const std::filesystem::path& folder, std::error_code fault) {
  throw InputError(fmt::format("cannot write to the folder {}: {}; choose another with --out",
                               folder.string(), fault.message()));
}

/// Makes a rename outlast a power cut, where the file system can.
void flush_folder(const std::filesystem::path& folder) {
  if (const int descriptor = open(folder.c_str(), O_RDONLY | O_CLOEXEC); descriptor >= 0) {
    fsync(descriptor);
    close(descriptor);
  }
}

bool is_same_file(int descriptor, const std::filesystem::path& file) {
  struct stat opened{};
  struct stat named{};
  return fstat(descriptor, &opened) == 0 && stat(file.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

}  // namespace

void prepare_folder(const std::filesystem::path& folder) {
  std::error_code fault;
  std::filesystem::create_directories(folder, fault);
  if (!fault && access(folder.c_str(), W_OK | X_OK) != 0) {
    fault = last_error();
  }
  if (fault) {
    refuse_folder(folder, fault);
  }
}

void write_file(const std::filesystem::path& file, std::string_view content,
                const std::filesystem::path& backup) {
  const std::string partial = file.string() + ".partial";
  std::FILE* stream = std::fopen(partial.c_str(), "wb");
  std::error_code fault;
  if (stream == nullptr ||
      std::fwrite(content.data(), 1, content.size(), stream) != content.size() ||
      std::fflush(stream) != 0 || fsync(fileno(stream)) != 0) {
    fault = last_error();
  }
  if (stream != nullptr && std::fclose(stream) != 0 && !fault) {
    fault = last_error();
  }
  if (!fault && !backup.empty() && is_present(file)) {
    std::filesystem::rename(file, backup, fault);
  }
  if (!fault) {
    std::filesystem::rename(partial, file, fault);
  }
  if (fault) {
    remove_file(partial);
    const bool full = fault.value() == ENOSPC || fault.value() == EDQUOT;
    throw InputError(fmt::format("cannot write {}: {}; {}choose another --out", file.string(),
                                 fault.message(), full ? "free some space, or " : ""));
  }
  flush_folder(absolute(file).parent_path());
}

bool is_present(const std::filesystem::path& file) { return access(file.c_str(), F_OK) == 0; }

void remove_file(const std::filesystem::path& file) { unlink(file.c_str()); }

FolderLock::FolderLock(const std::filesystem::path& folder) : file_(absolute(folder) / ".lock") {
  prepare_folder(folder);
  // A holder removes the file as it leaves, so the one just locked may be gone.
  while (!is_same_file(descriptor_, file_)) {
    if (descriptor_ >= 0) {
      close(descriptor_);
    }
    descriptor_ = open(file_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (descriptor_ < 0) {
      refuse_folder(folder, last_error());
    }
    if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) {
      continue;
    }
    if (errno == EWOULDBLOCK) {
      close(descriptor_);
      throw InputError(
          fmt::format("another run is using the folder {}; wait for it, or choose another --out",
                      folder.string()));
    }
    log::warning(fmt::format("cannot lock {}: {}; see that no other run uses it", folder.string(),
                             last_error().message()));
  }
}

FolderLock::~FolderLock() {
  remove_file(file_);
  close(descriptor_);
}

void FolderLock::require_room(std::int64_t bytes) const {
  const int fault = posix_fallocate(descriptor_, 0, bytes);
  [[maybe_unused]] const int freed = ftruncate(descriptor_, 0);
  if (fault == ENOSPC || fault == EDQUOT || fault == EFBIG) {
    throw InputError(fmt::format(
        "the folder {} has no room for the results, which need {} kB or more: {}; free some space, "
        "or choose another --out",
        file_.parent_path().string(), bytes / 1000, std::generic_category().message(fault)));
  }
}

}  // namespace pmqs::host
