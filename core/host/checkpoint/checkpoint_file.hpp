#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace pmqs::host {

struct Checkpoint {
  std::string header;  ///< one line of JSON, which says whose run this is
  std::string state;
};

std::string encode_checkpoint(const Checkpoint& checkpoint);

/// Empty if the bytes are damaged. Throws an InputError, naming `origin`, for a newer format.
std::optional<Checkpoint> decode_checkpoint(std::string_view bytes, const std::string& origin);

/// A folder keeps its newest checkpoint and the one before.
bool has_checkpoint(const std::filesystem::path& folder);
void write_checkpoint(const std::filesystem::path& folder, const Checkpoint& checkpoint);
void remove_checkpoints(const std::filesystem::path& folder);

/// The newest that is whole; empty if the folder has none. A damaged one is passed over with a
/// warning, and if all are damaged that is an InputError.
std::optional<Checkpoint> read_checkpoint(const std::filesystem::path& folder);

}  // namespace pmqs::host
