// The numbers behind the figures, their drawing, and the pages in a browser.

#include <cmath>
#include <iostream>

#include "host/page/axis.hpp"
#include "host/page/markup.hpp"
#include "host/page/svg.hpp"
#include "host/report/statistics.hpp"
#include "host/report/trace_file.hpp"
#include "host/text/csv.hpp"
#include "support/catch.hpp"
#include "support/command.hpp"

namespace pmqs::test {
namespace {

using namespace host::report;
using Numbers = std::vector<double>;
using Texts = std::vector<std::string>;

Texts labels_of(const Numbers& values, Scale scale) {
  Texts labels;
  for (const Tick& tick : Axis(values, scale_for(values, scale)).ticks()) {
    if (!tick.label.empty()) {
      labels.push_back(tick.label + (tick.exponent.empty() ? "" : "^" + tick.exponent));
    }
  }
  return labels;
}

TEST_CASE("Means, deviations and quantiles match their closed forms") {
  const Numbers values{5, 1, 4, 2, 3};
  CHECK(mean(values) == 3);
  CHECK_THAT(standard_deviation(values), WithinRel(std::sqrt(2.5), 1e-15));
  for (const double level : {0.0, 0.1, 0.5, 0.9, 1.0}) {
    CHECK_THAT(quantile(values, level), WithinRel(1 + 4 * level, 1e-15));
  }
  CHECK(quantile({7}, 0.9) == 7);
  CHECK(std::isnan(standard_deviation(Numbers{7})));
  CHECK(std::isnan(quantile({1, NAN, 2}, 0.5)));
}

TEST_CASE("A band joins runs that were measured at different points or stopped early") {
  const std::vector<Curve> runs{{{0, 0}, {1, 1}}, {{0, 0}, {2, 4}, {4, 8}}, {{0, 0}, {3, 9}}, {}};
  const Series series = mean_and_band(align(runs));
  REQUIRE(series.line.size() == 3);
  CHECK(series.line[1].x == 2);
  CHECK_THAT(series.line[1].y, WithinRel((1 + 4 + 6) / 3.0, 1e-15));
  CHECK_THAT(series.line[2].y, WithinRel((1 + 8 + 9) / 3.0, 1e-15));
  CHECK_THAT(series.low[1].y, WithinRel(1 + 0.2 * 3, 1e-15));
  CHECK_THAT(series.high[1].y, WithinRel(4 + 0.8 * 2, 1e-15));
  CHECK(mean_and_band(align({runs.data(), 1})).low.empty());
}

TEST_CASE("A power law is fitted to the positive points") {
  const PowerLaw exact =
      fit_power_law({{0, 1}, {1, 3}, {16, 1.5}, {81, 1}, {99, 0}}).value_or(PowerLaw{});
  CHECK_THAT(exact.slope, WithinRel(-0.25, 1e-14));
  CHECK_THAT(exact.coefficient, WithinRel(3, 1e-14));
  CHECK(exact.points == 3);

  // The logarithms (0, 0), (1, 2), (2, 1) leave the residuals −½, 1, −½.
  const double e = std::exp(1);
  const PowerLaw rough = fit_power_law({{1, 1}, {e, e * e}, {e * e, e}}).value_or(PowerLaw{});
  CHECK_THAT(rough.slope, WithinRel(0.5, 1e-14));
  CHECK_THAT(rough.slope_error, WithinRel(std::sqrt(0.75), 1e-14));
  CHECK_FALSE(fit_power_law({{2, 1}, {2, 3}, {4, 0}}));
}

TEST_CASE("An axis is logarithmic where that suits, and keeps a place for zero") {
  CHECK(labels_of({0, 3e5}, Scale::linear) ==
        Texts{"0", "50k", "100k", "150k", "200k", "250k", "300k"});
  CHECK(labels_of({1e-3, 0, 1}, Scale::automatic) == Texts{"10^−3", "10^−2", "10^−1", "10^0", "0"});
  CHECK(labels_of({0.1, 2}, Scale::log) == Texts{"0.1", "0.2", "0.5", "1", "2"});
  CHECK(scale_for(Numbers{-1, 1e-3, 1}, Scale::automatic) == Scale::linear);
  CHECK(scale_for(Numbers{0.2, 0.5}, Scale::automatic) == Scale::linear);
  CHECK(scale_for(Numbers{0, 0}, Scale::log) == Scale::linear);

  const Axis axis(Numbers{0, 1e-4, 1}, Scale::log);
  CHECK(axis.share(0) < axis.break_share());
  CHECK(axis.break_share() < axis.share(1e-4));
  CHECK_THAT(axis.share(1e-2), WithinRel((axis.share(1e-4) + axis.share(1)) / 2, 1e-14));
}

TEST_CASE("Any values give a small figure with finite coordinates") {
  Curve jagged;
  for (int k = 0; k < 20000; ++k) {
    jagged.push_back({1.0 * k, 1.0 * (k % 7)});
  }
  for (const Curve& curve : {Curve{}, Curve{{0, 0}}, Curve{{1, 5}, {2, 5 + 1e-15}},
                             Curve{{0, NAN}, {1, INFINITY}, {2, -1.7e308}, {3, 1.7e308}},
                             Curve{{1, 5e-324}, {2, 1e299}}, Curve{{1, 0}, {2, 5e-324}}, jagged}) {
    for (const Scale scale : {Scale::linear, Scale::log}) {
      const std::string svg = svg_of(
          {.name = "", .x_scale = scale, .y_scale = scale, .series = {{"a", curve, curve, curve}}});
      CHECK_THAT(svg, !mentions("nan") && !mentions("inf") && mentions("</svg>"));
      CHECK(svg.size() < 25000);
    }
  }
}

TEST_CASE("Names are made safe for markup and for paths") {
  CHECK(escaped("<a b='c'>&\"\x01") == "&#60;a b=&#39;c&#39;&#62;&#38;&#34; ");
  CHECK(file_stem("../Stoc-iALM (α=1)") == "stoc-ialm-1");
  CHECK(file_stem("..") == "unnamed");
  CHECK(file_stem(std::string(999, 'a')).size() == 48);
  CHECK(shortened("αβγδε", 3) == "αβ…");
}

TEST_CASE("A trace reads back as it was written, and a cut one not at all") {
  const ScratchFolder folder;
  const host::Trace trace{{"a,\"b\"\n", "-c", "'d"}, {{0.1, -HUGE_VAL, 1e-300}, {1, 2, NAN}}};
  const std::string text = host::trace_csv(trace);
  const host::Trace read =
      host::read_trace_csv(folder.write("whole", text)).value_or(host::Trace{});
  CHECK(read.columns == trace.columns);
  CHECK(host::trace_csv(read) == text);
  CHECK_FALSE(host::read_trace_csv(folder.write("cut", text.substr(0, text.size() - 1))));
}

TEST_CASE("A browser shows the reports' figures, and users' names as text") {
  const ScratchFolder folder;
  if (shell(folder, "command -v chromium").status != 0) {
    std::cout << "SKIPPED: this test needs chromium\n";
    return;
  }
  folder.write("rows.csv", "<i>x</i>,label\n1,1\n2,1\n-1,0\n0,0\n");
  folder.write("run.json",
               R"({"data": {"file": "rows.csv", "positive": {"column": "label", "in": [1]}},
      "problem": {"plugin": "neyman_pearson", "level": 0.3}, "stop": {"iterations": 20}})");
  folder.write("study.json", R"({"title": "</title><i>x</i>", "base": "run.json", "seeds": 2,
      "variants": [{"name": "</svg><i>x</i>"}]})");
  REQUIRE(run_pmqs(folder, "run run.json --out run").status == 0);
  REQUIRE(run_pmqs(folder, "study study.json --out study").status == 0);

  // The sandbox cannot start as root. No name resolves, so the browser reaches nothing but the
  // file.
  const auto document = [&](const std::string& file) {
    return shell(folder,
                 "chromium --headless --no-sandbox --disable-gpu --disable-background-networking "
                 "--host-resolver-rules='MAP * ~NOTFOUND' --user-data-dir=profile "
                 "--dump-dom \"file://$PWD/" +
                     file + "\"")
        .out;
  };
  for (const char* file : {"run/report.html", "study/report.html", "study/figures/kkt.svg"}) {
    CAPTURE(file);
    CHECK_THAT(document(file), mentions("&lt;i&gt;x&lt;/i&gt;") && !mentions("<i>") &&
                                   mentions(">gradient evaluations</text>") &&
                                   !mentions("parsererror") && !mentions("<script"));
  }
}

}  // namespace
}  // namespace pmqs::test
