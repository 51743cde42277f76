#include "host/checkpoint/checkpoint_file.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <fstream>
#include <vector>

#include "host/text/files.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

// Every format begins with this and its number, and ends with the same seal.
constexpr std::string_view checkpoint_magic = "pmqs checkpoint ";
constexpr int checkpoint_format = 1;
constexpr std::size_t seal_size = 10;

std::string seal_of(std::string_view bytes) {
  return fmt::format("\n{:08x}\n",
                     crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

std::array<std::filesystem::path, 2> newest_first(const std::filesystem::path& folder) {
  return {folder / "checkpoint.bin", folder / "checkpoint.previous.bin"};
}

std::string bytes_of(const std::filesystem::path& file) {
  std::error_code fault;
  const std::uintmax_t size = file_size(file, fault);
  std::string bytes(fault ? 0 : size, '\0');
  if (fault || !std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    throw InputError(
        fmt::format("cannot read {}; check that it is a file, and its permissions", file.string()));
  }
  return bytes;
}

}  // namespace

std::string encode_checkpoint(const Checkpoint& checkpoint) {
  std::string bytes =
      fmt::format("{}{}\n{}\n", checkpoint_magic, checkpoint_format, checkpoint.header);
  bytes += checkpoint.state;
  bytes += seal_of(bytes);
  return bytes;
}

std::optional<Checkpoint> decode_checkpoint(std::string_view bytes, const std::string& origin) {
  if (!bytes.starts_with(checkpoint_magic) || bytes.size() < checkpoint_magic.size() + seal_size ||
      !bytes.ends_with(seal_of(bytes.substr(0, bytes.size() - seal_size)))) {
    return std::nullopt;
  }
  bytes.remove_prefix(checkpoint_magic.size());
  bytes.remove_suffix(seal_size);
  int format = 0;
  bytes.remove_prefix(std::from_chars(bytes.data(), bytes.data() + bytes.size(), format).ptr -
                      bytes.data());
  if (format > checkpoint_format) {
    throw InputError(
        fmt::format("{}: its format is {}, but this pmqs reads formats up to {}; use a newer pmqs",
                    origin, format, checkpoint_format));
  }
  const std::size_t header_end = bytes.find('\n', 1);
  if (format < 1 || !bytes.starts_with('\n') || header_end == std::string_view::npos) {
    return std::nullopt;
  }
  return Checkpoint{std::string(bytes.substr(1, header_end - 1)),
                    std::string(bytes.substr(header_end + 1))};
}

bool has_checkpoint(const std::filesystem::path& folder) {
  return std::ranges::any_of(newest_first(folder), is_present);
}

void write_checkpoint(const std::filesystem::path& folder, const Checkpoint& checkpoint) {
  const auto [newest, previous] = newest_first(folder);
  write_file(newest, encode_checkpoint(checkpoint), previous);
}

void remove_checkpoints(const std::filesystem::path& folder) {
  std::ranges::for_each(newest_first(folder), remove_file);
}

std::optional<Checkpoint> read_checkpoint(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> damaged;
  for (const std::filesystem::path& file : newest_first(folder)) {
    if (!is_present(file)) {
      continue;
    }
    if (std::optional<Checkpoint> whole = decode_checkpoint(bytes_of(file), file.string())) {
      for (const std::filesystem::path& newer : damaged) {
        log::warning(
            fmt::format("{} is damaged, so the checkpoint before it is used", newer.string()));
        remove_file(newer);  // or the next checkpoint would keep it in place of the whole one
      }
      return whole;
    }
    damaged.push_back(file);
  }
  if (!damaged.empty()) {
    throw InputError(
        fmt::format("{} is damaged, and no whole checkpoint is left; start again with --force",
                    damaged[0].string()));
  }
  return std::nullopt;
}

}  // namespace pmqs::host
