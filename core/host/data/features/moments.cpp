// Where S stores nothing, B is Σ u wᵀ. So sums over those gaps are sums over all places, which
// factor, less sums over the stored ones.
#include "host/data/features/moments.hpp"

#include <cmath>
#include <numeric>

#include "pmqs/views.hpp"

namespace pmqs::host::moments {
namespace {

/// Gives the rows of B, and keeps `fields` numbers for each column while it does. For sparse rows
/// a column's numbers lie together, so that an entry misses the cache once.
class Sweep {
 public:
  Sweep(const ScaledMatrix& matrix, std::size_t fields)
      : matrix_(matrix),
        fields_(fields),
        field_stride_(matrix.stored->is_dense() ? matrix.stored->columns() : 1),
        column_stride_(matrix.stored->is_dense() ? 1 : aligned(fields + matrix.shifts.size())),
        numbers_(aligned(fields + matrix.shifts.size()) * matrix.stored->columns()) {
    for (std::size_t k = 0; k < matrix.shifts.size(); ++k) {
      for (std::size_t column = 0; column < matrix.stored->columns(); ++column) {
        at(fields + k, column) = matrix.shifts[k].by_column[column];
      }
    }
  }

  double& at(std::size_t field, std::size_t column) {
    return numbers_[field * field_stride_ + column * column_stride_];
  }

  /// Moves to a row, and returns B wherever S stores an entry of it.
  std::span<const double> enter(std::size_t row) {
    matrix_.stored->with_rows([&](const auto& rows) { load(rows, row); });
    for (std::size_t k = 0; k < matrix_.shifts.size(); ++k) {
      const double u = matrix_.shifts[k].by_row[row];
      visit(fields_ + k, [u](double& value, double w) { value += u * w; });
    }
    return {values_.data(), size_};
  }

  /// Calls `use(value, the field of its column)` for each entry of the present row.
  template <class Use>
  void visit(std::size_t field, Use use) {
    double* numbers = numbers_.data() + field * field_stride_;
    if (indices_ == nullptr) {
      for (std::size_t entry = 0; entry < size_; ++entry) {
        use(values_[entry], numbers[entry]);
      }
    } else {
      for (std::size_t entry = 0; entry < size_; ++entry) {
        use(values_[entry], numbers[indices_[entry] * column_stride_]);
      }
    }
  }

 private:
  /// Rounds up so that a column's numbers straddle no more cache lines than they must.
  static std::size_t aligned(std::size_t count) { return count > 2 ? (count + 3) / 4 * 4 : count; }

  void load(const kernels::DenseRows& rows, std::size_t row) {
    load(rows.values, row * rows.columns, rows.columns, row);
  }

  void load(const kernels::SparseRows& rows, std::size_t row) {
    indices_ = rows.indices + rows.starts[row];
    if (row + 1 < matrix_.stored->rows()) {
      for (std::size_t entry = rows.starts[row + 1]; entry < rows.starts[row + 2]; ++entry) {
        __builtin_prefetch(numbers_.data() + rows.indices[entry] * column_stride_, 0, 2);
      }
    }
    load(rows.values, rows.starts[row], rows.starts[row + 1] - rows.starts[row], row);
  }

  void load(const kernels::CodedRows& rows, std::size_t row) {
    load(rows.numbers, row);
    coded_indices_.assign(rows.number_indices, rows.number_indices + size_);
    const std::span codes(rows.codes + row * rows.code_count, rows.code_count);
    coded_indices_.insert(coded_indices_.end(), codes.begin(), codes.end());
    indices_ = coded_indices_.data();
    values_.resize(size_);
    values_.resize(size_ += codes.size(), matrix_.row_scale.empty() ? 1 : matrix_.row_scale[row]);
  }

  void load(kernels::Values stored, std::size_t first, std::size_t size, std::size_t row) {
    size_ = size;
    values_.resize(std::max(values_.size(), size));
    const double scale = matrix_.row_scale.empty() ? 1 : matrix_.row_scale[row];
    std::visit(
        [&](const auto* all) {
          std::transform(all + first, all + first + size, values_.data(),
                         [scale](double value) { return value * scale; });
        },
        stored);
  }

  const ScaledMatrix& matrix_;
  std::size_t fields_;  ///< The shifts' w come after them.
  std::size_t field_stride_;
  std::size_t column_stride_;
  LargeArray<double> numbers_;
  std::vector<double> values_;
  const std::uint32_t* indices_ = nullptr;  ///< Null for dense rows.
  std::vector<std::uint32_t> coded_indices_;
  std::size_t size_ = 0;
};

/// A term of B or of B² in the gaps: one shift, or two multiplied entry by entry.
struct GapTerm {
  const Shift* first;
  const Shift* second;  ///< May be null.

  [[nodiscard]] double by_row(std::size_t row) const {
    return first->by_row[row] * (second != nullptr ? second->by_row[row] : 1);
  }
  [[nodiscard]] double by_column(std::size_t column) const {
    return first->by_column[column] * (second != nullptr ? second->by_column[column] : 1);
  }
};

std::vector<GapTerm> terms_of_square(const ScaledMatrix& matrix) {
  std::vector<GapTerm> terms;
  for (const Shift& first : matrix.shifts) {
    for (const Shift& second : matrix.shifts) {
      terms.push_back({&first, &second});
    }
  }
  return terms;
}

/// The rows, if B = S + 1wᵀ and they are dense or coded. That is the usual case, and needs no
/// Sweep.
std::optional<kernels::CodedRows> only_centred(const ScaledMatrix& matrix) {
  return matrix.row_scale.empty() && matrix.shifts.size() == 1 ? matrix.stored->as_coded()
                                                               : std::nullopt;
}

/// The entries that belong to the numbers of coded rows.
Eigen::ArrayXd of_numbers(const kernels::CodedRows& rows, const std::vector<double>& by_column) {
  return Eigen::ArrayXd::NullaryExpr(static_cast<Index>(rows.numbers.columns), [&](Index j) {
    return by_column[rows.code_count == 0 ? j : rows.number_indices[j]];
  });
}

/// Calls `use(row, numbers, codes)` for each row.
template <class Use>
void for_each_coded_row(const kernels::CodedRows& rows, std::size_t count, const Use& use) {
  const auto visit = [&]<class T>(const T* values) {
    using Numbers = Eigen::Map<const Eigen::Array<T, Eigen::Dynamic, 1>>;
    for (std::size_t row = 0; row < count; ++row) {
      const Numbers numbers(values + row * rows.numbers.columns, rows.numbers.columns);
      use(row, numbers.template cast<double>(),
          std::span(rows.codes + row * rows.code_count, rows.code_count));
    }
  };
  std::visit(visit, rows.numbers.values);
}

template <class Transform>
std::vector<double> centred_sums_of(const ScaledMatrix& matrix, const kernels::CodedRows& rows,
                                    Transform transform) {
  const std::vector<double>& w = matrix.shifts[0].by_column;
  const Eigen::ArrayXd shifts = of_numbers(rows, w);
  Vector totals = Vector::Zero(shifts.size());
  std::vector<double> sums(w.size());  // at first, the weight of each level
  double own_rows = 0;
  for_each_coded_row(rows, matrix.stored->rows(),
                     [&](std::size_t row, const auto& numbers, auto codes) {
                       const double copies = matrix.weights.empty() ? 1 : matrix.weights[row];
                       own_rows += copies;
                       wide_assign(totals, totals + copies * transform(numbers + shifts).matrix());
                       for (const std::uint16_t code : codes) {
                         sums[code] += copies;
                       }
                     });
  for (std::size_t column = 0; column < sums.size(); ++column) {
    sums[column] =
        sums[column] * transform(1 + w[column]) + (own_rows - sums[column]) * transform(w[column]);
  }
  for (Index j = 0; j < totals.size(); ++j) {
    sums[rows.code_count == 0 ? j : rows.number_indices[j]] = totals[j];
  }
  return sums;
}

std::vector<double> centred_row_norms(const ScaledMatrix& matrix, const kernels::CodedRows& rows) {
  const std::vector<double>& w = matrix.shifts[0].by_column;
  const std::vector<double>& c = matrix.column_scale;
  const Eigen::ArrayXd shifts = of_numbers(rows, w);
  const Eigen::ArrayXd scales = of_numbers(rows, c);
  std::vector<double> gains(w.size());  // of a level that is 1, over the same when it is 0
  std::vector<double> at_zero(w.size());
  for (std::size_t column = 0; column < w.size(); ++column) {
    gains[column] = (1 + 2 * w[column]) * c[column] * c[column];
    at_zero[column] = (w[column] * c[column]) * (w[column] * c[column]);
  }
  const double cancelled = std::reduce(at_zero.begin(), at_zero.end());
  for (Index j = 0; j < shifts.size(); ++j) {
    at_zero[rows.code_count == 0 ? j : rows.number_indices[j]] = 0;
  }
  const double of_no_level = std::reduce(at_zero.begin(), at_zero.end());
  std::vector<double> norms(matrix.stored->rows());
  for_each_coded_row(rows, norms.size(), [&](std::size_t row, const auto& numbers, auto codes) {
    double norm = wide_sum(((numbers + shifts) * scales).square().matrix()) + of_no_level;
    for (const std::uint16_t code : codes) {
      norm += gains[code];
    }
    norms[row] = norm <= rounding * rounding * cancelled ? 0 : norm;
  });
  return norms;
}

/// The column sums of transform(B) over this rank's rows. In the gaps it is the sum of `terms`.
template <class Transform>
std::vector<double> sums_of(const ScaledMatrix& matrix, Transform transform,
                            const std::vector<GapTerm>& terms) {
  const StoredMatrix& stored = *matrix.stored;
  Sweep sweep(matrix, 1 + terms.size());
  std::vector<double> totals(terms.size());
  for (std::size_t row = 0; row < stored.rows(); ++row) {
    const double copies = matrix.weights.empty() ? 1 : matrix.weights[row];
    sweep.enter(row);
    sweep.visit(0, [&](double value, double& sum) { sum += copies * transform(value); });
    for (std::size_t k = 0; !stored.is_dense() && k < terms.size(); ++k) {
      const double weight = copies * terms[k].by_row(row);
      totals[k] += weight;
      sweep.visit(1 + k, [weight](double, double& sum) { sum += weight; });
    }
  }
  std::vector<double> sums(stored.columns());
  for (std::size_t column = 0; column < sums.size(); ++column) {
    sums[column] = sweep.at(0, column);
    for (std::size_t k = 0; k < terms.size(); ++k) {
      // The gaps are exactly 0 for a full column: both sums add the same terms in the same order.
      sums[column] += terms[k].by_column(column) * (totals[k] - sweep.at(1 + k, column));
    }
  }
  return sums;
}

template <class Transform>
std::vector<double> means_of(const ScaledMatrix& matrix, Transform transform,
                             const std::vector<GapTerm>& terms) {
  const auto centred = only_centred(matrix);
  std::vector<double> sums =
      centred ? centred_sums_of(matrix, *centred, transform) : sums_of(matrix, transform, terms);
  const double rows = matrix.ranks.total(
      matrix.weights.empty() ? static_cast<double>(matrix.stored->rows())
                             : std::reduce(matrix.weights.begin(), matrix.weights.end()));
  matrix.ranks.sum(sums);
  std::ranges::transform(sums, sums.begin(), [=](double sum) { return sum / rows; });
  return sums;
}

/// In integers, which is exact and lets the compiler use vectors.
double sum_of_squares(std::span<const std::uint8_t> bytes) {
  constexpr std::size_t most_at_once = 1 << 15;  // 255² times this fits in 31 bits
  double total = 0;
  for (std::size_t first = 0; first < bytes.size(); first += most_at_once) {
    int sum = 0;
    for (const std::int16_t byte :
         bytes.subspan(first, std::min(most_at_once, bytes.size() - first))) {
      sum += byte * byte;
    }
    total += sum;
  }
  return total;
}

template <class T>
double sum_of_squares(std::span<const T> values) {
  return std::accumulate(values.begin(), values.end(), 0.0,
                         [](double sum, double value) { return sum + value * value; });
}

double unscaled_norm(const kernels::DenseRows& rows, std::size_t row) {
  return std::visit(
      [&](const auto* all) {
        return sum_of_squares(std::span(all + row * rows.columns, rows.columns));
      },
      rows.values);
}
double unscaled_norm(const kernels::SparseRows& rows, std::size_t row) {
  return std::visit(
      [&](const auto* all) {
        return sum_of_squares(std::span(all + rows.starts[row], all + rows.starts[row + 1]));
      },
      rows.values);
}
double unscaled_norm(const kernels::CodedRows& rows, std::size_t row) {
  return unscaled_norm(rows.numbers, row) + static_cast<double>(rows.code_count);
}

std::vector<double> unscaled_row_norms(const StoredMatrix& stored) {
  std::vector<double> norms(stored.rows());
  stored.with_rows([&](const auto& rows) {
    for (std::size_t row = 0; row < norms.size(); ++row) {
      norms[row] = unscaled_norm(rows, row);
    }
  });
  return norms;
}

}  // namespace

std::vector<double> column_means(const ScaledMatrix& matrix) {
  std::vector<GapTerm> terms;
  terms.reserve(matrix.shifts.size());
  for (const Shift& shift : matrix.shifts) {
    terms.push_back({&shift, nullptr});
  }
  return means_of(matrix, [](const auto& value) { return value; }, terms);
}

std::vector<double> column_mean_squares(const ScaledMatrix& matrix) {
  return means_of(matrix, [](const auto& value) { return value * value; }, terms_of_square(matrix));
}

std::vector<double> squared_row_norms(const ScaledMatrix& matrix) {
  const StoredMatrix& stored = *matrix.stored;
  if (matrix.shifts.empty() && matrix.row_scale.empty()) {
    return unscaled_row_norms(stored);
  }
  if (const auto rows = only_centred(matrix)) {
    return centred_row_norms(matrix, *rows);
  }
  const std::vector<GapTerm> terms = terms_of_square(matrix);
  // The fields are c, if there is one, and each term's part of A².
  Sweep sweep(matrix, terms.empty() ? 0 : 1 + terms.size());
  // Wide, because a few large terms of stored entries may be nearly all of a total.
  std::vector<long double> totals(terms.size());
  for (std::size_t column = 0; column < matrix.column_scale.size(); ++column) {
    const double scale = sweep.at(0, column) = matrix.column_scale[column];
    for (std::size_t k = 0; k < terms.size(); ++k) {
      totals[k] += sweep.at(1 + k, column) = (terms[k].first->by_column[column] * scale) *
                                             (terms[k].second->by_column[column] * scale);
    }
  }
  std::vector<double> norms(stored.rows());
  for (std::size_t row = 0; row < stored.rows(); ++row) {
    const std::span<const double> values = sweep.enter(row);
    if (!terms.empty()) {
      sweep.visit(0, [](double& value, double scale) { value *= scale; });
    }
    double norm = sum_of_squares(values);
    double cancelled = 0;
    for (std::size_t k = 0; k < terms.size(); ++k) {
      const double weight = terms[k].by_row(row);
      cancelled += std::abs(weight * static_cast<double>(totals[k]));
      if (!stored.is_dense()) {
        long double gaps = totals[k];
        sweep.visit(1 + k, [&](double, double part) { gaps -= part; });
        norm += weight * static_cast<double>(gaps);
      }
    }
    norms[row] = norm <= rounding * rounding * cancelled ? 0 : norm;
  }
  return norms;
}

}  // namespace pmqs::host::moments
