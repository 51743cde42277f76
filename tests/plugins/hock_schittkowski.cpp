#include <complex>
#include <map>
#include <vector>

#include "noise.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

/// Gradients come from complex steps, which are exact to rounding.
using Number = std::complex<double>;
using Numbers = std::vector<Number>;

struct Problem {
  std::vector<double> start;
  int equalities;  ///< the last constraints; the others are g ≤ 0
  Numbers (*functions)(const Number* x);
  std::string bounds = {};
};

Number sq(Number z) { return z * z; }

// The formulas count variables from 1, as the collection does.
// clang-format off
const std::map<std::int64_t, Problem> problems{
  {6, {{-1.2, 1}, 1, [](const Number* x) -> Numbers { return {sq(1. - x[1]), 10. * (x[2] - sq(x[1]))}; }}},
  {7, {{2, 2}, 1, [](const Number* x) -> Numbers {
    return {std::log(1. + sq(x[1])) - x[2], sq(1. + sq(x[1])) + sq(x[2]) - 4.}; }}},
  {10, {{-10, 10}, 0, [](const Number* x) -> Numbers {
    return {x[1] - x[2], 3. * sq(x[1]) - 2. * x[1] * x[2] + sq(x[2]) - 1.}; }}},
  {11, {{4.9, 0.1}, 0, [](const Number* x) -> Numbers {
    return {sq(x[1] - 5.) + sq(x[2]) - 25., sq(x[1]) - x[2]}; }}},
  {12, {{0, 0}, 0, [](const Number* x) -> Numbers {
    return {sq(x[1]) / 2. + sq(x[2]) - x[1] * x[2] - 7. * (x[1] + x[2]),
            4. * sq(x[1]) + sq(x[2]) - 25.}; }}},
  {14, {{2, 2}, 1, [](const Number* x) -> Numbers {
    return {sq(x[1] - 2.) + sq(x[2] - 1.), sq(x[1]) / 4. + sq(x[2]) - 1., x[1] - 2. * x[2] + 1.}; }}},
  {18, {{2, 2}, 0, [](const Number* x) -> Numbers {
    return {0.01 * sq(x[1]) + sq(x[2]), 25. - x[1] * x[2], 25. - sq(x[1]) - sq(x[2])}; },
    R"("lower": [2, 0], "upper": 50)"}},
  {21, {{-1, -1}, 0, [](const Number* x) -> Numbers {
    return {0.01 * sq(x[1]) + sq(x[2]) - 100., 10. + x[2] - 10. * x[1]}; },
    R"("lower": [2, -50], "upper": 50)"}},
  {23, {{3, 1}, 0, [](const Number* x) -> Numbers {
    return {sq(x[1]) + sq(x[2]), 1. - x[1] - x[2], 1. - sq(x[1]) - sq(x[2]),
            9. - 9. * sq(x[1]) - sq(x[2]), x[2] - sq(x[1]), x[1] - sq(x[2])}; }, R"("radius": 50)"}},
  {26, {{-2.6, 2, 2}, 1, [](const Number* x) -> Numbers {
    return {sq(x[1] - x[2]) + sq(sq(x[2] - x[3])), (1. + sq(x[2])) * x[1] + sq(sq(x[3])) - 3.}; }}},
  {29, {{1, 1, 1}, 0, [](const Number* x) -> Numbers {
    return {-x[1] * x[2] * x[3], sq(x[1]) + 2. * sq(x[2]) + 4. * sq(x[3]) - 48.}; }}},
  {35, {{0.5, 0.5, 0.5}, 0, [](const Number* x) -> Numbers {
    return {9. - 8. * x[1] - 6. * x[2] - 4. * x[3] + 2. * sq(x[1]) + 2. * sq(x[2]) + sq(x[3]) +
                2. * x[1] * (x[2] + x[3]),
            x[1] + x[2] + 2. * x[3] - 3.}; }, R"("lower": 0)"}},
  {38, {{-3, -1, -3, -1}, 0, [](const Number* x) -> Numbers {
    return {100. * sq(x[2] - sq(x[1])) + sq(1. - x[1]) + 90. * sq(x[4] - sq(x[3])) + sq(1. - x[3]) +
            10.1 * (sq(x[2] - 1.) + sq(x[4] - 1.)) + 19.8 * (x[2] - 1.) * (x[4] - 1.)}; },
    R"("radius": 10)"}},
  {39, {{2, 2, 2, 2}, 2, [](const Number* x) -> Numbers {
    return {-x[1], x[2] - x[1] * sq(x[1]) - sq(x[3]), sq(x[1]) - x[2] - sq(x[4])}; }}},
  {40, {{0.8, 0.8, 0.8, 0.8}, 3, [](const Number* x) -> Numbers {
    return {-x[1] * x[2] * x[3] * x[4], x[1] * sq(x[1]) + sq(x[2]) - 1., sq(x[1]) * x[4] - x[3],
            sq(x[4]) - x[2]}; }}},
  {43, {{0, 0, 0, 0}, 0, [](const Number* x) -> Numbers {
    const Number squares = sq(x[1]) + sq(x[2]) + sq(x[3]) + sq(x[4]);
    return {squares + sq(x[3]) - 5. * x[1] - 5. * x[2] - 21. * x[3] + 7. * x[4],
            squares + x[1] - x[2] + x[3] - x[4] - 8.,
            squares + sq(x[2]) + sq(x[4]) - x[1] - x[4] - 10.,
            squares + sq(x[1]) - sq(x[4]) + 2. * x[1] - x[2] - x[4] - 5.}; }}},
  {65, {{-5, 5, 0}, 0, [](const Number* x) -> Numbers {
    return {sq(x[1] - x[2]) + sq(x[1] + x[2] - 10.) / 9. + sq(x[3] - 5.),
            sq(x[1]) + sq(x[2]) + sq(x[3]) - 48.}; },
    R"("lower": [-4.5, -4.5, -5], "upper": [4.5, 4.5, 5])"}},
  {71, {{1, 5, 5, 1}, 1, [](const Number* x) -> Numbers {
    return {x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3], 25. - x[1] * x[2] * x[3] * x[4],
            sq(x[1]) + sq(x[2]) + sq(x[3]) + sq(x[4]) - 40.}; }, R"("lower": 1, "upper": 5)"}},
  {78, {{-2, 1.5, 2, -1, -1}, 3, [](const Number* x) -> Numbers {
    return {x[1] * x[2] * x[3] * x[4] * x[5],
            sq(x[1]) + sq(x[2]) + sq(x[3]) + sq(x[4]) + sq(x[5]) - 10.,
            x[2] * x[3] - 5. * x[4] * x[5], x[1] * sq(x[1]) + x[2] * sq(x[2]) + 1.}; }}},
  {100, {{1, 2, 0, 4, 0, 1, 1}, 0, [](const Number* x) -> Numbers {
    return {sq(x[1] - 10.) + 5. * sq(x[2] - 12.) + sq(sq(x[3])) + 3. * sq(x[4] - 11.) +
                10. * sq(x[5] * sq(x[5])) + 7. * sq(x[6]) + sq(sq(x[7])) - 4. * x[6] * x[7] -
                10. * x[6] - 8. * x[7],
            2. * sq(x[1]) + 3. * sq(sq(x[2])) + x[3] + 4. * sq(x[4]) + 5. * x[5] - 127.,
            7. * x[1] + 3. * x[2] + 10. * sq(x[3]) + x[4] - x[5] - 282.,
            23. * x[1] + sq(x[2]) + 6. * sq(x[6]) - 8. * x[7] - 196.,
            4. * sq(x[1]) + sq(x[2]) - 3. * x[1] * x[2] + 2. * sq(x[3]) + 5. * x[6] - 11. * x[7]}; }}},
  {106, {{5000, 5000, 5000, 200, 350, 150, 225, 425}, 0, [](const Number* x) -> Numbers {
    return {x[1] + x[2] + x[3], 0.0025 * (x[4] + x[6]) - 1., 0.0025 * (x[5] + x[7] - x[4]) - 1.,
            0.01 * (x[8] - x[5]) - 1., 833.33252 * x[4] + 100. * x[1] - x[1] * x[6] - 83333.333,
            1250. * (x[5] - x[4]) + x[2] * (x[4] - x[7]),
            1250000. + x[3] * (x[5] - x[8]) - 2500. * x[5]}; },
    R"("lower": [100, 1000, 1000, 10, 10, 10, 10, 10],
       "upper": [10000, 10000, 10000, 1000, 1000, 1000, 1000, 1000])"}},
};
// clang-format on

class HockSchittkowski final : public NoisyOracle {
 public:
  explicit HockSchittkowski(const Options& options)
      : NoisyOracle(options), problem_(problems.at(options["number"].integer())) {}

  [[nodiscard]] Shape shape() const override {
    Shape shape{
        .dimension = std::ssize(problem_.start), .strata = strata(), .start = problem_.start};
    const Index count = std::ssize(problem_.functions(Numbers(1 + shape.dimension).data())) - 1;
    for (Index i = 1; i <= count; ++i) {
      shape.constraints.push_back(
          {std::string("g").append(std::to_string(i)), unknown, i > count - problem_.equalities});
    }
    shape.projector =
        problem_.bounds.empty() ? "" : R"({"plugin": "box", )" + problem_.bounds + "}";
    return shape;
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    constexpr double step = 1e-30;
    for (Index j = 0; j < x.size(); ++j) {
      Numbers point{0};
      point.insert(point.end(), x.begin(), x.end());
      point[j + 1] += Number(0, step);
      for (Index k = 0; const Number value : problem_.functions(point.data())) {
        sum.values[k] += j == 0 ? value.real() : 0;
        sum.gradients(j, k++) += value.imag() / step;
      }
    }
  }

 private:
  const Problem& problem_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::HockSchittkowski)
