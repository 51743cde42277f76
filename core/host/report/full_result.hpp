#pragma once

#include <memory>
#include <string>

#include "host/run/result.hpp"

namespace pmqs::host {

namespace model {
struct Trained;
}

struct FigureSection {
  std::string title;
  std::vector<std::pair<std::string, double>> figures;
};

/// All that a run's files and summary are made from.
struct FullResult : RunResult {
  std::shared_ptr<const model::Trained> model = nullptr;  ///< null unless it trained a classifier
  std::string data_fingerprint = {};        ///< empty without data, or without a folder of its own
  std::vector<FigureSection> figures = {};  ///< the problem's own, of the returned point
};

}  // namespace pmqs::host
