#pragma once

#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "host/manifest/json.hpp"

namespace pmqs::host {
class DataSet;
}

namespace pmqs::host::study {

/// Loads each data set once and keeps it. Calls may be concurrent.
class SharedData {
 public:
  /// As load_data. If a set cannot be loaded, every call for it throws the same exception.
  std::shared_ptr<const DataSet> load(const Json& options);

 private:
  std::mutex mutex_;
  std::map<std::string, std::shared_future<std::shared_ptr<const DataSet>>> sets_;
};

}  // namespace pmqs::host::study
