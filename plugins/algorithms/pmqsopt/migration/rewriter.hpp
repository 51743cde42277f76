#pragma once

#include <vector>

#include "pmqs/shape.hpp"
#include "pmqs/state.hpp"

namespace pmqs::pmqsopt {

/// The classes of algorithm, whose states differ.
enum class Saved : std::uint8_t { paper, finite, stream_to_gap, stream_to_residuals };

/// Reads a state in one layout, and writes it in another. A run of values is spelled by their
/// types: i for an integer, d for a double, m for a vector or a matrix, s for a string, and [...]
/// for a list.
class Rewriter {
 public:
  explicit Rewriter(State& saved) : saved_(saved) {}

 protected:
  template <class Value>
  Value read() {
    Value value{};
    saved_(value);
    return value;
  }
  template <class... Values>
  void write(Values... values) {
    out_(values...);
  }
  template <class Value>
  Value pass() {
    auto value = read<Value>();
    write(value);
    return value;
  }

  /// Of a list, whose items follow.
  std::size_t read_length() { return read<std::vector<NoItem>>().size(); }
  void write_length(std::size_t length) { write(std::vector<NoItem>(length)); }
  std::size_t pass_length() { return pass<std::vector<NoItem>>().size(); }

  void copy(std::string_view types) { walk(types, true, true); }
  void skip(std::string_view types) { walk(types, true, false); }
  /// Zeros, and empty vectors and lists.
  void write_blanks(std::string_view types) { walk(types, false, true); }

  [[nodiscard]] const std::string& written() const { return out_.saved(); }

 private:
  struct NoItem {
    void keep_state(State& /*state*/) {}
  };

  template <class Value>
  Value visit(bool reads, bool writes) {
    auto value = reads ? read<Value>() : Value{};
    if (writes) {
      write(value);
    }
    return value;
  }

  static std::size_t closing_bracket(std::string_view types, std::size_t opening) {
    std::size_t k = opening;
    for (int depth = 1; depth > 0;) {
      ++k;
      depth += types[k] == '[' ? 1 : types[k] == ']' ? -1 : 0;
    }
    return k;
  }

  void walk(std::string_view types, bool reads, bool writes) {
    for (std::size_t k = 0; k < types.size(); ++k) {
      if (types[k] == '[') {
        const std::size_t begin = k + 1;
        k = closing_bracket(types, k);
        for (auto left = visit<std::vector<NoItem>>(reads, writes).size(); left > 0; --left) {
          walk(types.substr(begin, k - begin), reads, writes);
        }
      } else if (types[k] == 'i') {
        visit<std::int64_t>(reads, writes);
      } else if (types[k] == 'd') {
        visit<double>(reads, writes);
      } else if (types[k] == 'm') {
        if (reads) {
          visit<Matrix>(reads, writes);
        } else {
          write(Vector());  // which a matrix can read too
        }
      } else if (types[k] == 's') {
        visit<std::string>(reads, writes);
      }
    }
  }

  State& saved_;
  State out_;
};

}  // namespace pmqs::pmqsopt
