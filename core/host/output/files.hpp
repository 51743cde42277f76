#pragma once

#include <filesystem>
#include <string_view>

namespace pmqs::host {

/// Creates the folder and checks that it can be written to. Throws an InputError if not.
void prepare_folder(const std::filesystem::path& folder);

/// The file is whole or absent, never cut off: write, flush, rename. Throws an InputError.
void write_file(const std::filesystem::path& file, std::string_view content);

}  // namespace pmqs::host
