// Uses and destroys a plugin's object after the registry that found it is gone. It is a program of
// its own so that it is cheap to build under a sanitizer. Usage: outlive_registry PLUGIN_FOLDER

#include <array>
#include <cstdio>
#include <string_view>

#include "host/plugins/library.hpp"
#include "host/plugins/registry.hpp"

int main(int /*argc*/, char** argv) {
  static const pmqs_host_1 unused_host{};
  const pmqs_object host{nullptr, [](void*, const char*) -> const void* { return &unused_host; }};
  const pmqs_sink error{
      nullptr, [](void*, pmqs_text text) { std::fwrite(text.data, 1, text.size, stderr); }};

  const pmqs_plugin* plugin = nullptr;
  pmqs_instance ball{};
  {
    const std::array folders{std::filesystem::path(argv[1])};
    const pmqs::host::Registry registry(folders);
    plugin = &pmqs::host::load_library(registry.find("ball"));
    const std::string_view options = R"({"radius": 5})";
    if (plugin->create({options.data(), std::ssize(options)}, host, &ball, &error) != PMQS_OK) {
      return 1;
    }
  }

  const auto* table =
      static_cast<const pmqs_projector_1*>(ball.object.table(ball.object.self, "projector/1"));
  std::array point{6.0, 8.0};
  const pmqs_status status = table->project(ball.object.self, {point.data(), 2}, &error);
  plugin->destroy(ball.owner);
  return status == PMQS_OK && point == std::array{3.0, 4.0} ? 0 : 1;
}
