#pragma once

#include "pmqs/shape.hpp"
#include "pmqs/state.hpp"

namespace pmqs::pmqsopt {

/// Rewrites the saved state of pmqs 0.2.0 in today's layout. Each function is one class's list.
class Layout3 {
 public:
  enum Kind : std::uint8_t { finite, stream_to_gap, stream_to_residuals };

  explicit Layout3(State& saved) : saved_(saved) {}

  std::string upgraded(Kind kind) {
    if (kind == finite) {
      finite_schedule();
    } else {
      stream_solve();
      copy(kind == stream_to_gap ? "ddm[md]di" : "dii");
    }
    return out_.saved();
  }

 private:
  template <class Value>
  Value pass() {
    Value value{};
    saved_(value);
    out_(value);
    return value;
  }
  template <class... Values>
  void add(Values... values) {
    out_(values...);
  }

  /// Copies one item of a list. Its type tells the list's length to State.
  struct Item {
    void keep_state(State& /*state*/) {}
  };

  /// i: an integer; d: a double; m: a vector or a matrix; s: a string; [...]: a list of those.
  void copy(std::string_view types) {
    for (std::size_t k = 0; k < types.size(); ++k) {
      if (types[k] == '[') {
        const std::size_t begin = k + 1;
        for (int depth = 1; depth > 0;) {
          ++k;
          depth += types[k] == '[' ? 1 : types[k] == ']' ? -1 : 0;
        }
        for (std::size_t left = pass<std::vector<Item>>().size(); left > 0; --left) {
          copy(types.substr(begin, k - begin));
        }
      } else if (types[k] == 'i') {
        pass<std::int64_t>();
      } else if (types[k] == 'd') {
        pass<double>();
      } else if (types[k] == 'm') {
        pass<Matrix>();
      } else {
        pass<std::string>();
      }
    }
  }

  void finite_schedule() {
    copy("ii");
    const bool is_stochastic = pass<bool>();
    const bool is_anchored = pass<bool>();
    copy("i");
    if (is_stochastic) {
      copy(
          "mm"
          "mmmdmdddd");
      const auto multipliers = pass<Vector>();
      copy("mmmmmmii");
      add(Vector(Vector::Ones(multipliers.size())));  // the constraints' sizes
      copy(
          "dddidi"
          "[i]iiiiimmmdddi"
          "idd");
    }
    if (is_anchored) {
      solve();
      copy("ddidi");
      const int check = pass<int>();
      if (check == 2) {
        saddle_check();
      } else {
        copy(check == 1 ? "dd" : check == 3 ? "ddi" : "");
      }
    }
  }

  void stream_solve() {
    solve();
    const bool is_checking = pass<int>() == 1;
    copy(
        "iiii"
        "immimmmmm"
        "mdid");
    if (is_checking) {
      saddle_check();
    }
  }

  void solve() {
    copy(
        "ii[i][i]iiim"
        "immmd[i]i");
    add(infinity, Vector(), infinity, Vector());  // the least violated points
    copy("iii");
    controller();
    copy("immddiii");
    if (pass<bool>()) {
      controller();
    }
    copy("mm[mm]isi");
    add(unknown, unknown, Vector(), 0);  // the answer's tolerances
  }

  void saddle_check() {
    copy("i[id]ii");
    if (pass<bool>()) {
      controller();
    }
  }

  void controller() {
    const auto slopes = pass<Vector>();
    copy("mdd");
    add(slopes, Vector(Vector::Zero(slopes.size())), Vector(), 1e3);
    copy(
        "mmd"
        "mmm[m]i"
        "i[mm]m"
        "mm[m]midd"
        "mmmm"
        "mmdiiddd[mm]"
        "iiiiiiddmii");
    copy("iii[i][i]ddddddddmmmmmmmmm");
    copy(
        "[[[idmddi]id]didi]"
        "[iiimddd]immi"
        "i"
        "[im]iimm"
        "mmm[m]i"
        "mdidi");
    add(true);
  }

  State& saved_;
  State out_;
};

}  // namespace pmqs::pmqsopt
