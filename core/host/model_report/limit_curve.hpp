#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "host/page/plot.hpp"
#include "host/page/sheet.hpp"
#include "host/run/result.hpp"

namespace pmqs::host::model {
struct Trained;
}

namespace pmqs::host::report {

/// One model for each level of one limit.
struct LimitCurve {
  struct Run {
    double level;
    Status status;
    std::shared_ptr<const model::Trained> model;  ///< null if the run made none

    [[nodiscard]] bool is_met() const;
  };

  std::size_t requirement = 0;  ///< the limit's position in "constraints"
  std::vector<Run> runs = {};   ///< by ascending level; one at least has a model
  double accuracy_loss = 0;     ///< that the user would bear
};

/// The tightest level that is met within that loss of accuracy, on held-out rows if there are any.
std::optional<double> tightest_level(const LimitCurve& curve);
std::string tightest_level_sentence(const LimitCurve& curve);

/// A row for each run.
Sheet sheet_of(const LimitCurve& curve);

/// The accuracy against the level; then the recall, for models that seek the fewest misses.
std::vector<Plot> plots_of(const LimitCurve& curve);

/// Writes curve.csv, report.html and its figures.
void write_curve_files(const LimitCurve& curve, const std::filesystem::path& folder);

}  // namespace pmqs::host::report
