#pragma once

#include "host/entry/solve.hpp"
#include "host/model_report/limit_curve.hpp"

namespace pmqs::host {

struct CurveRequest {
  std::size_t limit = 0;            ///< a position in the problem's "constraints"
  std::vector<double> levels = {};  ///< empty for some between no limit and the first unmet
  double accuracy_loss = 0.01;      ///< see LimitCurve
};

/// Solves the manifest as it is, and then with each level for that limit. Those runs share the
/// data, and start from the model without limits. In a folder, each is a run of its own under
/// "levels". Empty if one is interrupted. Throws as `solve` does.
std::optional<report::LimitCurve> solve_curve(const RunManifest& manifest,
                                              const CurveRequest& request, RunOptions options,
                                              const Output& output);

}  // namespace pmqs::host
