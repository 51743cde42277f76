#pragma once

#include <memory>
#include <string>

struct gzFile_s;  // NOLINT(readability-identifier-naming): named by zlib

namespace pmqs::host {

/// The bytes of a file, inflated if it is gzipped. Faults throw InputError.
class ByteStream {
 public:
  explicit ByteStream(std::string file);

  /// Returns how many bytes it read: fewer than `size`, at most 1 GiB, only at the end.
  std::size_t read(void* bytes, std::size_t size);

  /// How many bytes `read` has given.
  [[nodiscard]] std::size_t position() const { return position_; }

  /// The share of the file on disk that has been read, above 0 and at most 1.
  [[nodiscard]] double progress() const;

  [[nodiscard]] const std::string& file() const { return file_; }

 private:
  std::string file_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> handle_;
  std::size_t position_ = 0;
};

}  // namespace pmqs::host
