#include "host/model/predict_options.hpp"

#include "host/data/path_text.hpp"
#include "host/manifest/setting.hpp"
#include "host/model/json_parts.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::model {

PredictOptions predict_options(const std::string& file, std::span<const std::string> settings) {
  const Words keys{"data.header",     "data.delimiter",      "data.decimal",
                   "data.encoding",   "data.footer",         "data.labels_file",
                   "data.skip_lines", "data.missing_values", "plugin_path"};
  PredictOptions options;
  Json data = Json::object();
  for (const std::string& setting : settings) {
    const auto [key, value] = split_setting(setting);
    if (std::ranges::count(keys, key) == 0) {
      throw InputError(fmt::format(R"(predict cannot set "{}"; {})", key, suggestion(key, keys)));
    }
    if (key == "plugin_path") {
      const Field folders(value, {"--set", key}, "give a folder, or a list of them");
      for (const std::string& folder :
           value.is_string() ? Words{folders.text()} : folders.words()) {
        options.plugin_path.emplace_back(path_of_text(folder));
      }
    } else {
      data[key.substr(key.find('.') + 1)] = value;
    }
  }
  options.source = form_from(data, {"--set", "data"});
  options.source.file = file;
  return options;
}

}  // namespace pmqs::host::model
