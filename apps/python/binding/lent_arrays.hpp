#pragma once

#include <string>
#include <utility>
#include <vector>

#include "host/data/arrays/arrays.hpp"
#include "host/data/holdout.hpp"
#include "values.hpp"

namespace pmqs::python {

/// The host's view of some arrays, which it keeps alive.
class LentArrays {
 public:
  using Block = nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu>;

  explicit LentArrays(std::string name) { arrays_.name = std::move(name); }

  [[nodiscard]] const host::Arrays& arrays() const { return arrays_; }
  [[nodiscard]] const std::shared_ptr<const host::GivenSplit>& split() const { return split_; }

  void add_column(std::string name, const Flat<double>& values, std::vector<std::string> words,
                  bool is_text, bool is_feature, bool is_hashed) {
    kept_.emplace_back(values);
    arrays_.columns.push_back(
        {std::move(name), span_of(values), std::move(words), is_text, is_feature, is_hashed});
  }

  void set_dense(std::size_t rows, std::size_t columns, const Block& values) {
    arrays_.matrix = host::ArrayMatrix{rows, columns, keep_values(values), values.size(), {}};
  }

  void set_sparse(std::size_t rows, std::size_t columns, const Block& values, const Block& indices,
                  const Block& starts) {
    const host::ArrayMatrix::Pattern pattern{keep_integers(indices), keep_integers(starts)};
    arrays_.matrix = host::ArrayMatrix{rows, columns, keep_values(values), values.size(), pattern};
  }

  void set_split(const Flat<bool>& is_held_out, const Flat<std::uint32_t>& clusters,
                 const Flat<std::int64_t>& originals, std::string leak) {
    split_ = std::make_shared<const host::GivenSplit>(host::GivenSplit{
        copy_of(is_held_out), copy_of(clusters), copy_of(originals), std::move(leak)});
  }

 private:
  template <class T>
  static std::vector<T> copy_of(const Flat<T>& array) {
    return std::vector<T>(array.data(), array.data() + array.size());
  }

  template <class T>
  static const T* data_as(const Block& block) {
    if (block.dtype() != nb::dtype<T>()) {
      throw nb::type_error("the host cannot borrow an array of this type");
    }
    return static_cast<const T*>(block.data());
  }

  host::kernels::Values keep_values(const Block& block) {
    kept_.push_back(block);
    switch (block.itemsize()) {
      case sizeof(std::uint8_t):
        return data_as<std::uint8_t>(block);
      case sizeof(float):
        return data_as<float>(block);
      default:
        return data_as<double>(block);
    }
  }

  host::Integers keep_integers(const Block& block) {
    kept_.push_back(block);
    if (block.itemsize() == sizeof(std::int32_t)) {
      return std::span(data_as<std::int32_t>(block), block.size());
    }
    return std::span(data_as<std::int64_t>(block), block.size());
  }

  host::Arrays arrays_;
  std::shared_ptr<const host::GivenSplit> split_;
  std::vector<Block> kept_;
};

}  // namespace pmqs::python
