#include "host/data/readers/byte_stream.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

#include "host/limits.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

ByteStream::ByteStream(std::string file) : file_(std::move(file)), handle_(nullptr, gzclose) {
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::status(file_, ignored);
  if (is_directory(status)) {
    throw InputError(fmt::format("{}: this is a folder; name a file in it", file_));
  }
  // Detection reads the start of a file more than once.
  if (is_other(status)) {
    throw InputError(
        fmt::format("{}: this is a pipe or a device; save its content to a file", file_));
  }
  handle_.reset(gzopen(file_.c_str(), "rb"));
  if (!handle_) {
    throw InputError(fmt::format("{}: cannot open the file ({}); check the path", file_,
                                 std::generic_category().message(errno)));
  }
  gzbuffer(handle_.get(), 1 << 16);
}

std::size_t ByteStream::read(void* bytes, std::size_t size) {
  const int count = gzread(handle_.get(), bytes, size);
  int status = Z_OK;
  gzerror(handle_.get(), &status);
  if (status == Z_ERRNO) {
    throw InputError(fmt::format("{}: cannot read the file ({})", file_,
                                 std::generic_category().message(errno)));
  }
  if (status != Z_OK) {
    throw InputError(fmt::format("{}: the gzip stream is {}; download or compress the file again",
                                 file_, status == Z_BUF_ERROR ? "cut off" : "damaged"));
  }
  position_ += count;
  if (position_ > freely_inflated_bytes &&
      std::cmp_greater(position_ / most_inflation, gzoffset(handle_.get()))) {
    throw InputError(fmt::format(
        "{}: the gzip stream inflates to over {} MiB and over {} times its size; if that is "
        "right, unpack it with gunzip",
        file_, freely_inflated_bytes >> 20, most_inflation));
  }
  return count;
}

double ByteStream::progress() const {
  std::error_code error;
  const auto size = static_cast<double>(std::filesystem::file_size(file_, error));
  const auto done = static_cast<double>(gzoffset(handle_.get()));
  return !error && done > 0 && done < size ? done / size : 1;
}

}  // namespace pmqs::host
