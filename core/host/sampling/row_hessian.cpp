#include "host/sampling/row_hessian.hpp"

#include "host/data/fingerprint.hpp"
#include "host/data/lent_data.hpp"
#include "host/ranks/ordered_work.hpp"

namespace pmqs::host {
namespace {

/// In [0, 1). It does not depend on which rank holds the row.
double uniform_of(std::uint64_t key, std::uint64_t row) {
  return static_cast<double>(mixed(key + row) >> 11U) * 0x1p-53;
}

/// As `work_in_order`, on no more threads than there are jobs.
template <class Work, class Collect>
void share_out(std::int64_t jobs, int threads, const Work& work, const Collect& collect) {
  work_in_order(jobs, static_cast<int>(std::min<std::int64_t>(threads, jobs)), std::ref(work),
                std::ref(collect));
}

}  // namespace

// Costs are in multiply-adds of a matrix product, as measured.
HessianBlocks plan_hessian(const SampledProblem& problem) {
  constexpr double term_cost = 500;         // of a loss and its slope, for one margin
  constexpr double rows_for_variable = 30;  // leave a third of the error after each step
  constexpr double most_entries = 0x1p25;   // in all blocks: 256 MB
  const auto is_of_rows = [](const Stratum& stratum) { return stratum.row_set != 0; };
  if (problem.curvatures == nullptr || problem.data == nullptr ||
      !std::ranges::all_of(problem.shape.strata, is_of_rows)) {
    return {};
  }
  const FeatureMatrix& features = problem.data->features();
  const Index count = problem.curvatures->curvature_form().margins;
  const auto size = static_cast<Index>(features.columns());
  const auto margins = static_cast<double>(count);
  const auto n = static_cast<double>(size);
  if (count < 1 || count > problem.shape.dimension / size || margins * n * n > most_entries) {
    return {};
  }
  double all_rows = 0;
  for (const Stratum& stratum : problem.shape.strata) {
    all_rows += static_cast<double>(stratum.size);
  }
  const double product = problem.ranks.largest(features.product_cost(count));
  const double outer_product = problem.ranks.largest(features.outer_product_cost());
  const double pass = all_rows * (margins * term_cost + 2.5 * product);
  // Choosing rows takes about a pass, so it must save more than that.
  const double sampled = rows_for_variable * n * margins * outer_product + pass;
  const double whole = all_rows * margins * outer_product;
  const double factors = margins * n * n * (n / 3 + 100);
  const double rows = sampled + pass < whole ? rows_for_variable * n : all_rows;
  return {count, size, static_cast<std::int64_t>(rows),
          0.5 + ((rows < all_rows ? sampled : whole) + factors) / pass};
}

// A row's chance is its leverage under the Hessian's diagonal: Σ_j |w| a_j²/H_jj, which adds up to
// about n. So the few rows of a rare level are kept, however flat their loss has become.
void RowHessian::thin_out(std::span<CurvedRows> parts, RowChoice choice, double ridge,
                          Index margins) const {
  const auto size = static_cast<Index>(features.columns());
  Matrix diagonals = Matrix::Zero(size, margins);
  std::vector<Matrix> partial_sums(threads);
  const auto add_part = [&](int worker, std::int64_t job) {
    const Matrix sizes = parts[job].curvatures.cwiseAbs();
    features.add_squares(parts[job].places, margins, sizes.data(),
                         partial_sums[worker].setZero(size, margins).data(), lanes);
  };
  share_out(std::ssize(parts), threads, add_part,
            [&](int worker) { diagonals += partial_sums[worker]; });
  ranks.sum(std::span(diagonals.data(), diagonals.size()));
  constexpr double tiny = 1e-30;  // its inverse fits a float
  Matrix factors = (diagonals.array() + ridge).max(tiny).inverse();
  for (Index margin = 0; margin < margins; ++margin) {
    factors.col(margin) *= static_cast<double>(choice.rows) /
                           std::max(factors.col(margin).dot(diagonals.col(margin)), 1.0);
  }
  const auto thin_part = [&](int, std::int64_t job) {
    auto& [rows, places, curvatures] = parts[job];
    Matrix chances(curvatures.rows(), margins);
    features.multiply_squares(places, margins, factors.data(), chances.data(), lanes);
    for (Index margin = 0; margin < margins; ++margin) {
      const std::uint64_t key = mixed(mixed(choice.draw) + margin);
      for (Index k = 0; k < curvatures.rows(); ++k) {
        double& curvature = curvatures(k, margin);
        const double chance = std::abs(curvature) * chances(k, margin);
        curvature = uniform_of(key, rows[k]) >= chance ? 0 : curvature / std::min(1.0, chance);
      }
    }
  };
  share_out(std::ssize(parts), threads, thin_part, [](int) {});
}

void RowHessian::sum(std::span<const CurvedRows> parts, Eigen::Map<Matrix> blocks) const {
  const Index size = blocks.rows();
  const auto sum_block = [&](int, std::int64_t margin) {
    std::vector<std::uint64_t> places;
    std::vector<double> weights;
    for (const CurvedRows& part : parts) {
      for (Index k = 0; k < part.curvatures.rows(); ++k) {
        if (const double curvature = part.curvatures(k, margin); curvature != 0) {
          places.push_back(part.places[k]);
          weights.push_back(curvature);
        }
      }
    }
    features.sum_outer_products(places, weights.data(), blocks.col(margin * size).data(), lanes);
  };
  share_out(blocks.cols() / size, threads, sum_block, [](int) {});
  ranks.sum(std::span(blocks.data(), blocks.size()));
}

}  // namespace pmqs::host
