#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

#include "support/catch.hpp"

namespace pmqs::test {
namespace {

std::string text_of(const std::filesystem::path& file) {
  std::ostringstream text;
  text << std::ifstream(file).rdbuf();
  return text.str();
}

TEST_CASE("Each C++ block of the manual is an excerpt of a file that the tests compile") {
  const std::filesystem::path root = PMQS_ROOT;
  const std::string mark = "<!-- from ";
  const std::string fence = "```cpp\n";
  int blocks = 0;
  for (const auto& page : std::filesystem::directory_iterator(root / "docs")) {
    const std::string text = page.path().extension() == ".md" ? text_of(page) : "";
    for (std::size_t end = 0, begin = text.find(fence); begin != std::string::npos;
         begin = text.find(fence, end)) {
      const std::size_t marked = text.rfind(mark, begin);
      CAPTURE(page.path(), text.substr(begin, 80));
      REQUIRE((marked != std::string::npos && marked >= end));
      const std::size_t name = marked + mark.size();
      end = text.find("```", begin += fence.size());
      CHECK(text_of(root / text.substr(name, text.find(' ', name) - name))
                .find(text.substr(begin, end - begin)) != std::string::npos);
      ++blocks;
    }
  }
  CHECK(blocks > 0);
}

}  // namespace
}  // namespace pmqs::test
