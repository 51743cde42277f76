#pragma once

#include "pmqsopt/migration/rewriter.hpp"
#include "pmqsopt/policy/phase.hpp"

namespace pmqs::pmqsopt {

/// Rewrites the state of pmqs 0.2.0 in today's layout. Each function follows one class's list.
class FromLayout3 : Rewriter {
 public:
  using Rewriter::Rewriter;

  /// The paper's schedules counted their layouts apart, and only layout 2 has the sparse steps.
  std::string paper(bool has_sparse_steps) {
    proximal_step();
    copy("mm mm ii");
    if (has_sparse_steps) {
      copy("ddim");
    } else {
      write(1.0, 0.0, 0, Vector());
    }
    return written();
  }

  std::string automatic(Saved kind) {
    if (kind == Saved::finite) {
      finite_schedule();
    } else {
      if (kind == Saved::stream_to_gap) {
        write(0, 0, false, true);  // no batches so far, and no stochastic steps
      }
      stream_solve();
      copy(kind == Saved::stream_to_gap ? "ddm[md]di" : "dii");
    }
    return written();
  }

 private:
  /// The host now counts the solves.
  void proximal_step() {
    copy("i");
    skip("ii");
  }

  void finite_schedule() {
    copy("ii");
    const bool is_stochastic = pass<bool>();
    const bool is_anchored = pass<bool>();
    const bool is_early = read<bool>();
    write(is_early || !is_anchored);
    if (is_stochastic) {
      copy("mm mmmdmdddd");  // the points and the metric
      const auto multipliers = pass<Vector>();
      copy("mmmmmmii");
      write(Vector(Vector::Constant(multipliers.size(), 1)));  // the constraints' sizes
      write(Vector(Vector::Zero(multipliers.size())),
            Vector(Vector::Constant(multipliers.size(), 1)), 100.0);  // their noise
      copy("dddidi [i]iiiiimmmdddi idd");  // the step, the stages, the trial
    }
    if (is_anchored) {
      solve();
      copy("ddidi");
      constexpr std::array checks{Phase::none, Phase::flat_direction_check, Phase::saddle_check,
                                  Phase::second_solve, Phase::none};
      const auto number = read<std::size_t>();
      State::require(number < checks.size());
      const Phase check = checks[number];
      write(check, number == 4);
      copy(check == Phase::flat_direction_check ? "dd" : check == Phase::second_solve ? "ddi" : "");
      if (check == Phase::saddle_check) {
        saddle_check();
      }
    }
  }

  void stream_solve() {
    solve();
    const bool is_checking = pass<int>() == 1;
    copy("iiii immimmmmm mdid");
    if (is_checking) {
      saddle_check();
    }
    write(0.0);  // the samples that are needed
  }

  void solve() {
    copy("ii[i][i]iiim immmd[i]i");
    write(infinity, Vector(), infinity, Vector());  // the least violated points
    proximal_step();
    controller();
    copy("immddiii");  // the restoration
    if (pass<bool>()) {
      controller();
    }
    copy("mm[mm]isi");
    write(unknown, unknown, Vector(), 0);  // the answer's tolerances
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
    write(slopes, Vector(Vector::Zero(slopes.size())), Vector(), 1e4);  // the rest of the scaling
    copy("mmd mmm[m]i");
    secant_matrix();
    copy("mm[m]midd mmmm mmdiiddd[mm]");  // the model, the anchor, the proposal
    copy("iiiiiiddmii");                  // the turn
    copy("iii[i][i]ddddddddmmmmmmmmm");   // the epoch
    bundle_step(slopes.size());
  }

  /// It becomes the state of the plugin "lbfgs", within that of the host's wrapper.
  void secant_matrix() {
    skip("i");
    int layout = 1;
    auto pairs = read<std::vector<std::pair<Vector, Vector>>>();
    auto diagonal = read<Vector>();
    State plugin;
    plugin(layout, pairs, diagonal);
    std::string bytes = plugin.saved();
    State wrapper;
    wrapper(bytes);
    write(wrapper.saved(), !pairs.empty());
  }

  /// The cuts stay. The planes of X0 and the working set were the solver's, which begins afresh.
  void bundle_step(std::size_t function_count) {
    const std::size_t with_planes = read_length();
    write_length(std::min(with_planes, function_count));
    std::int64_t id = 0;
    for (std::size_t function = 0; function < with_planes; ++function) {
      if (function >= function_count) {
        skip("[[idmddi]id]didi");
        continue;
      }
      for (std::size_t terms = pass_length(); terms > 0; --terms) {
        for (std::size_t cuts = pass_length(); cuts > 0; --cuts) {
          copy("idmddi");
          write(++id);
        }
        skip("i");
        copy("d");
      }
      copy("did");
      skip("i");
    }
    skip("[iiimddd]immi i");
    copy("[im]iimm");
    write(id, false);
    skip("mmm[m]i");
    copy("mdidi");
    write(with_planes > 0);  // cuts that exist keep the units of 1
  }
};

}  // namespace pmqs::pmqsopt
