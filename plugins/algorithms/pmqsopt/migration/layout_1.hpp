#pragma once

#include "pmqsopt/migration/rewriter.hpp"

namespace pmqs::pmqsopt {

/// Rewrites the state that `auto` had in pmqs 0.1.0 in layout 3. The samples, the scaling, the
/// anchor and the answer are kept. The secant pairs and the cuts are learnt again.
class FromLayout1 : Rewriter {
 public:
  using Rewriter::Rewriter;

  std::string automatic(Saved kind) {
    const bool is_finite = kind == Saved::finite;
    if (is_finite) {
      write(0, 0, false, true, false);
    }
    copy("ii[i][i]iiim");
    skip("m");
    write(is_finite ? 1 : 16);  // a stream's set was made of so many draws
    write_blanks("mmmd[i]i");
    copy("iii");
    Descent descent = read_descent();
    skip("ii");
    auto answer = read<std::pair<Vector, Vector>>();
    const auto witnesses = read<std::vector<std::pair<Vector, Vector>>>();
    const auto stage_start = read<std::int64_t>();
    skip("is");
    if (read<bool>()) {  // a restoration was under way
      skip("m");
      read_descent();
      skip("imddiii");
    }
    bool is_confirmed = false;
    bool was_renewed = false;
    std::pair<double, double> best_rank;
    if (is_finite) {
      skip("i");
      best_rank = read<decltype(best_rank)>();
      skip("idi");
      was_renewed = read<bool>();
      if (read<bool>()) {  // the anchor was that of a second solve
        descent.point = answer;
        descent.is_evaluated = false;
      }
      skip("id");
    } else {
      skip("idmd");
      is_confirmed = read<bool>();
    }

    write_controller(descent);
    write(0, Vector(), Vector(), infinity, infinity, 0, 0, 0, false);  // no restoration
    write(answer, witnesses, stage_start, std::string(), descent.is_evaluated);
    if (is_finite) {
      write(best_rank, 0, 0.0, 0, was_renewed ? 4 : 0);
    } else {
      write_stream(kind, descent, is_confirmed);
    }
    return written();
  }

 private:
  struct Descent {
    std::pair<Vector, Vector> slopes_and_sizes;
    std::pair<double, double> range;  ///< of the objective
    double smoothness = 0;
    std::pair<Vector, Vector> point;  ///< the anchor's x and multipliers
    Vector values;
    Matrix gradients;
    bool is_evaluated = false;
    Vector last_move;
    int moves = 0;
  };

  Descent read_descent() {
    Descent found;
    skip("mmmm");
    found.slopes_and_sizes = read<std::pair<Vector, Vector>>();
    found.range = read<std::pair<double, double>>();
    skip("d [mm]mmm[m]ddi [i][i]dd");  // the exact steps, and the epoch
    found.smoothness = read<double>();
    skip("dddddmmmmmmmmm");
    const std::size_t cuts = read_length();
    for (std::size_t cut = 0; cut < cuts; ++cut) {
      skip("idmdi");
    }
    skip("mmdd");
    for (std::size_t cut = 0; cut < cuts; ++cut) {
      skip(read<bool>() ? "" : "m");  // its point, unless it shares the last one's
    }
    found.point = read<std::pair<Vector, Vector>>();
    found.values = read<Vector>();
    found.gradients = read<Matrix>();
    found.is_evaluated = found.range.first <= found.range.second;
    skip("mmdiddd[mm]");  // the proposal
    found.last_move = read<Vector>();
    skip("iiiii");
    found.moves = read<int>();
    skip("iiiddm");
    return found;
  }

  /// One that has not started.
  void write_controller(const Descent& descent) {
    const auto& [x, multipliers] = descent.point;
    write(descent.slopes_and_sizes, descent.range);
    write_blanks("mmd mmm[m]i i[mm]");
    write(Vector(Vector::Ones(x.size())), Vector(), Vector(Vector::Zero(multipliers.size())));
    write_blanks("[m]");
    write(descent.last_move, descent.moves, 1e4, 1.0);
    write(descent.point, descent.values, descent.gradients);
    write_blanks("mmdiiddd[mm] iiiiiiddmii");
    write(true);
    write_blanks("ii[i][i]dd");
    write(descent.smoothness, 0.0, 0.0, 1.0);
    write_blanks("ddmmmmmmmmm [i][i]immii[i]iimm mmm[m]i md i");
    write(1.0, false);
  }

  void write_stream(Saved kind, const Descent& descent, bool is_confirmed) {
    write_blanks("iiiii immimmmmm");
    write(Vector(Vector::Zero(descent.values.size())));
    write_blanks("did");
    if (kind == Saved::stream_to_gap) {
      write(infinity, 0.0, descent.values);
      write_length(0);
      write(-1.0, false);
    } else {
      write(is_confirmed ? 1 : infinity, is_confirmed, false);
    }
  }
};

}  // namespace pmqs::pmqsopt
