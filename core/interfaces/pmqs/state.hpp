#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "pmqs/error.hpp"

namespace pmqs {

/// Writes values to bytes, or reads them back. One function lists the values for both directions:
///
///   void keep_state(State& state) override { state(x_, multipliers_, taken_); }
///
/// A value is a number, an enum, a string, a Vector or Matrix, a pair, an object with `keep_state`,
/// or a std::vector or std::deque of those. Bytes that do not match the list throw an InputError.
class State {
 public:
  /// For saving.
  State() = default;
  /// For restoring. The bytes are borrowed.
  explicit State(std::string_view saved) : restoring_(true), unread_(saved) {}

  [[nodiscard]] bool is_restoring() const { return restoring_; }

  template <class... Values>
  void operator()(Values&... values) {
    (pass(values), ...);
  }

  /// Keeps the number of the list's layout, so that a later list can still read this one. Returns
  /// `newest`, or when restoring the number that was saved. Refuses a higher one.
  int version(int newest) {
    int found = newest;
    pass(found);
    if (found > newest) {
      throw InputError("the state was saved by a newer version");
    }
    return found;
  }

  [[nodiscard]] const std::string& saved() const { return written_; }

  /// Refuses bytes that nothing has read.
  void finish() const { require(unread_.empty()); }

  /// For a restored value that must lie in a range.
  static void require(bool holds) {
    if (!holds) {
      throw InputError("the saved state does not fit this version");
    }
  }

 private:
  template <class Value>
  void pass(Value& value) {
    if constexpr (std::is_floating_point_v<Value>) {
      value = static_cast<Value>(pass_word('d', static_cast<double>(value)));
    } else if constexpr (std::is_integral_v<Value> || std::is_enum_v<Value>) {
      const std::int64_t word = pass_word('i', static_cast<std::int64_t>(value));
      value = static_cast<Value>(word);
      require(static_cast<std::int64_t>(value) == word);
    } else if constexpr (requires { value.keep_state(*this); }) {
      value.keep_state(*this);
    } else if constexpr (std::is_same_v<Value, std::string>) {
      value.resize(pass_size('s', std::ssize(value), 1));
      pass_bytes(value.data(), value.size());
    } else if constexpr (requires { value.cols(); }) {
      pass_matrix(value);
    } else if constexpr (requires { value.second; }) {
      (*this)(value.first, value.second);
    } else {
      value.resize(pass_size('l', std::ssize(value), 1));
      for (auto& item : value) {
        pass(item);
      }
    }
  }

  template <class Dense>
  void pass_matrix(Dense& matrix) {
    constexpr std::int64_t width = sizeof(typename Dense::Scalar);
    const std::int64_t rows = pass_word<std::int64_t>('r', matrix.rows());
    require(rows >= 0 && rows <= INT64_MAX / width);
    const std::int64_t columns = pass_size('c', matrix.cols(), rows * width);
    require(Dense::RowsAtCompileTime < 0 || rows == Dense::RowsAtCompileTime);
    require(Dense::ColsAtCompileTime < 0 || columns == Dense::ColsAtCompileTime);
    matrix.resize(rows, columns);
    pass_bytes(matrix.data(), rows * columns * width);
  }

  /// Refuses a count of more items than the bytes can hold.
  std::int64_t pass_size(char tag, std::int64_t count, std::int64_t item_bytes) {
    count = pass_word(tag, count);
    require(count >= 0 &&
            (!restoring_ || item_bytes == 0 || count <= std::ssize(unread_) / item_bytes));
    return count;
  }

  template <class Word>
  Word pass_word(char tag, Word word) {
    char found = tag;
    pass_bytes(&found, 1);
    require(found == tag);
    pass_bytes(&word, sizeof(word));
    return word;
  }

  void pass_bytes(void* bytes, std::size_t size) {
    if (size == 0) {
      return;
    }
    if (!restoring_) {
      written_.append(static_cast<const char*>(bytes), size);
      return;
    }
    require(size <= unread_.size());
    std::memcpy(bytes, unread_.data(), size);
    unread_.remove_prefix(size);
  }

  bool restoring_ = false;
  std::string_view unread_;
  std::string written_;
};

/// A second base of any role whose calls depend on its earlier calls. It lets a run be resumed.
class Resumable {
 public:
  virtual ~Resumable() = default;

  /// Lists all that has changed since the constructor and bears on later results. It is called
  /// between steps; to restore, once, on an object that is new and has the same options.
  virtual void keep_state(State& state) = 0;
};

}  // namespace pmqs
