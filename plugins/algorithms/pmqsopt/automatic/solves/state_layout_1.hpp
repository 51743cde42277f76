#pragma once

#include "../steps/step.hpp"
#include "state_layout_3.hpp"

namespace pmqs::pmqsopt {

/// Keeps the number of the state's layout, and then the state. No release wrote layout 2.
template <class TakeUp, class Keep>
void keep_any_layout(State& state, Layout3::Kind kind, const TakeUp& take_up_layout_1,
                     const Keep& keep) {
  const int layout = state.version(4);
  State::require(layout != 2);
  if (layout == 1) {
    take_up_layout_1();
  } else if (layout == 3) {
    const std::string bytes = Layout3(state).upgraded(kind);
    State newest(bytes);
    keep(newest);
    newest.finish();
  } else {
    keep(state);
  }
}

/// What is taken up of a checkpoint of pmqs 0.1.0. Its secant pairs and cuts are learnt again.
struct Layout1 {
  /// What lets the next step be of the kind that an unbroken run would take.
  struct Descent {
    Vector last_move;
    int moves = 0;
    double smoothness = 0;
  };

  bool has_evaluated_anchor = false;
  Descent descent;
  PrimalDual answer;
  std::vector<Witness> witnesses;
  std::int64_t stage_start = 0;
  std::pair<double, double> best_rank;  ///< on finite data
  bool renewed = false;
  bool confirmed = false;  ///< on a stream

  /// The sample set, the counters, the scaling and the anchor go straight into `work`.
  Layout1(State& state, Workspace& work) {
    work.problem.samples().take_up_layout_1(state);
    state(work.proximal_step);
    descent = read_descent(state, work.problem.scaling(), work.anchor);
    has_evaluated_anchor = work.problem.samples().passes() > 0;
    skip(state, "ii");
    state(answer, witnesses, stage_start);
    read<std::pair<bool, std::string>>(state);
    if (read<bool>(state)) {  // a restoration was under way
      Scaling scaling = work.problem.scaling();
      Anchor anchor = work.anchor;
      skip(state, "m");
      read_descent(state, scaling, anchor);
      skip(state, "imddiii");
    }
    if (work.problem.shape().has_stream()) {
      skip(state, "idmd");
      state(confirmed);
    } else {
      skip(state, "i");
      state(best_rank);
      skip(state, "idi");
      state(renewed);
      if (read<bool>(state)) {  // the anchor was that of a second solve
        work.anchor.x = answer.x;
        work.anchor.multipliers = answer.multipliers;
        has_evaluated_anchor = false;
      }
      skip(state, "id");
    }
    work.problem.host().log(
        LogLevel::warning,
        "the checkpoint is from an earlier version of pmqsopt; the run goes on from its point and "
        "multipliers, but its steps will differ from those of an unbroken run");
  }

 private:
  template <class Value>
  static Value read(State& state) {
    Value value{};
    state(value);
    return value;
  }

  /// i: an integer; d: a double; m: a vector or a matrix.
  static void skip(State& state, std::string_view types) {
    std::int64_t integer = 0;
    double real = 0;
    Matrix matrix;
    for (const char type : types) {
      type == 'i' ? state(integer) : type == 'd' ? state(real) : state(matrix);
    }
  }

  struct Cut {
    void keep_state(State& state) const { skip(state, "idmdi"); }
  };

  static Descent read_descent(State& state, Scaling& scaling, Anchor& anchor) {
    Descent found;
    skip(state, "mmmm");
    scaling.take_up_layout_1(state);
    skip(state, "d");
    read<std::vector<PrimalDual>>(state);  // the exact steps
    skip(state, "mmm");
    read<std::vector<Vector>>(state);
    skip(state, "ddi");
    read<std::pair<std::vector<std::int64_t>, std::vector<std::int64_t>>>(state);  // the epoch
    skip(state, "dd");
    state(found.smoothness);
    skip(state, "dddddmmmmmmmmm");
    const std::size_t cuts = read<std::vector<Cut>>(state).size();  // the bundle
    skip(state, "mmdd");
    for (std::size_t cut = 0; cut < cuts; ++cut) {
      skip(state, read<bool>(state) ? "" : "m");  // its point, unless it shares the last one's
    }
    state(anchor);
    skip(state, "mmdiddd");  // the proposal
    read<std::vector<Witness>>(state);
    state(found.last_move);
    skip(state, "iiiii");  // the switching
    state(found.moves);
    skip(state, "iiiddm");
    return found;
  }
};

}  // namespace pmqs::pmqsopt
