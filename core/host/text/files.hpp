#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

namespace pmqs::host {

/// Creates the folder and checks that it can be written to. Throws an InputError if not.
void prepare_folder(const std::filesystem::path& folder);

/// The file is whole or absent, never cut off: write, flush, rename. An older file of that name
/// becomes `backup`, if that is given. Throws an InputError.
void write_file(const std::filesystem::path& file, std::string_view content,
                const std::filesystem::path& backup = {});

/// Neither throws.
bool is_present(const std::filesystem::path& file);
void remove_file(const std::filesystem::path& file);

/// Keeps other runs and studies out of a folder, until it or its process ends.
class FolderLock {
 public:
  /// Prepares the folder. Throws an InputError if another holds it.
  explicit FolderLock(const std::filesystem::path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

  /// Throws an InputError unless a file of this size can be written in the folder now.
  void require_room(std::int64_t bytes) const;

 private:
  std::filesystem::path file_;
  int descriptor_ = -1;
};

}  // namespace pmqs::host
