#include "pmqs/sdk.hpp"

/// Two columns of the trace: the distance from the start, and how many multipliers are not zero.
struct MyMetric : pmqs::Metric {
  pmqs::Vector start;
  double threshold;

  MyMetric(const pmqs::Options& options, pmqs::Host& host)
      : start(pmqs::start_of(host)), threshold(options["threshold"].number()) {}

  [[nodiscard]] std::vector<std::string> columns() const override { return {"distance", "active"}; }

  void measure(const pmqs::Observation& observation, pmqs::VectorOut cells) override {
    cells[0] = (observation.x - start).norm();
    cells[1] = static_cast<double>((observation.multipliers.array().abs() > threshold).count());
  }
};

PMQS_EXPORT(MyMetric)
