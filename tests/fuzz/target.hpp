#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace pmqs::fuzz {

/// The bytes of one trial, which a target takes from the front.
class Input {
 public:
  explicit Input(std::string_view bytes) : rest_(bytes) {}

  /// A number below `count`, from one byte. The digits give their own value, so seeds are legible.
  std::size_t choice(std::size_t count);
  bool flag() { return choice(2) == 1; }

  /// The bytes after a line feed, if one comes first, up to a line "====" or the end.
  std::string_view part();

 private:
  std::string_view rest_;
};

/// Defining one makes a target known. It may refuse its input with an InputError. Any other
/// exception is a fault.
struct Target {
  using Trial = void (*)(Input input);
  Target(const char* name, Trial trial) noexcept;
};

/// Whether the named target accepts the input.
bool accepts(const std::string& target, std::string_view input);

/// Writes a temporary file, in place of the last one of this name, and returns its path.
std::string file_of(const std::string& name, std::string_view content, bool gzipped = false);

/// Reports a fault unless `holds`.
void expect(bool holds, const char* claim);

}  // namespace pmqs::fuzz
