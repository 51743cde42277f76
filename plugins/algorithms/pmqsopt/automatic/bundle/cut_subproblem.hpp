#pragma once

#include <functional>

#include "cuts.hpp"
#include "working_set.hpp"

namespace pmqs::pmqsopt {

/// PMQSopt's subproblem (5.2) with Σ = 0 and models made of cuts, within bounds on the step.
///
/// It is solved in the dual, by an active-set method. The unknowns are the multipliers of the
/// active constraints and the weights of the active cuts, of which there are about n at most. Each
/// solve goes on from the last, and a pivot takes O(n²).
class CutSubproblem {
 public:
  /// The objective comes first. Between solves, values and errors may change, and cuts and
  /// functions may be appended. Any other change of a function needs `withdraw` first.
  std::vector<CutFunction> functions;
  /// The proximal term measures each variable in its entry; empty if all are 1. A change needs
  /// `clear`.
  Vector units;
  std::function<void()> check_limits = [] {};

  void clear(Index dimension) {
    functions.clear();
    set_.clear(dimension);
  }

  [[nodiscard]] Index active_count() const { return set_.size(); }
  [[nodiscard]] std::int64_t pivots() const { return pivots_; }

  /// Whether the last solve ran out of pivots, as rounding errors may make it under a tiny α.
  [[nodiscard]] bool is_cut_short() const { return pivots_ >= last_pivot_; }

  void withdraw(Index function) {
    remove_unknowns([&](const Unknown& each) { return each.function == function; });
    functions[function].is_active = false;
    functions[function].multiplier = 0;
  }

  /// Erases the cuts for which `is_spare(function, cut)` holds, unless they are in use.
  template <class Test>
  void erase_cuts(const Test& is_spare) {
    for (Index i = 0; i < std::ssize(functions); ++i) {
      for (Index t = 0; t < std::ssize(functions[i].terms); ++t) {
        Term& term = functions[i].terms[t];
        for (Index k = std::ssize(term.cuts) - 1; k >= 0; --k) {
          if (k != term.key && is_spare(functions[i], term.cuts[k]) && !is_unknown(i, t, k)) {
            erase_cut(i, t, k);
          }
        }
      }
    }
  }

  /// Returns d, and leaves the multipliers in the functions and the cuts. It stops when the models
  /// of the constraints are met and the duality gap is `accuracy` times the gain that d promises.
  const Vector& solve(double proximal, const Vector& lower, const Vector& upper, double accuracy) {
    set_.proximal = proximal;
    set_.lower = units.size() > 0 ? lower.cwiseQuotient(units) : lower;
    set_.upper = units.size() > 0 ? upper.cwiseQuotient(units) : upper;
    functions[0].multiplier = 1;
    functions[0].is_active = true;
    for (Unknown& unknown : set_.unknowns) {
      set_terms(unknown);
    }
    Index term_count = 0;
    for (const CutFunction& function : functions) {
      term_count += std::ssize(function.terms);
    }
    constexpr Index pivots_each = 30;
    last_pivot_ = pivots_ + pivots_each * (set_.lower.size() + term_count + 10);
    do {
      set_base();
      maximise();
    } while (pivots_ < last_pivot_ && (activate_constraints() || activate_cuts(accuracy)));
    write_weights();
    return step_;
  }

  /// α‖d‖² and the weighted errors of the cuts.
  [[nodiscard]] double promised_gain() const {
    double gain = set_.proximal * set_.step().squaredNorm();
    for (const CutFunction& function : functions) {
      for (Index t = 0; function.multiplier > 0 && t < std::ssize(function.terms); ++t) {
        gain += function.multiplier * function.terms[t].cuts[function.terms[t].key].error;
      }
    }
    for (const Unknown& unknown : set_.unknowns) {
      gain -= unknown.term >= 0 ? unknown.value * unknown.offset : 0;
    }
    return gain;
  }

  void keep_state(State& state) {
    state(functions, set_, pivots_);
    for (const Unknown& each : set_.unknowns) {
      State::require(each.function >= 0 && each.function < std::ssize(functions) &&
                     each.term < std::ssize(functions[each.function].terms));
    }
  }

 private:
  using Unknown = WorkingSet::Unknown;

  [[nodiscard]] Term& term_of(const Unknown& unknown) {
    return functions[unknown.function].terms[unknown.term];
  }

  [[nodiscard]] bool is_unknown(Index function, Index term, Index cut) const {
    return std::ranges::any_of(set_.unknowns, [&](const Unknown& each) {
      return each.function == function && each.term == term && each.cut == cut;
    });
  }

  void erase_cut(Index function, Index position, Index cut) {
    Term& term = functions[function].terms[position];
    term.cuts.erase(term.cuts.begin() + cut);
    term.key -= term.key > cut ? 1 : 0;
    for (Unknown& each : set_.unknowns) {
      each.cut -= each.function == function && each.term == position && each.cut > cut ? 1 : 0;
    }
  }

  template <class Test>
  void remove_unknowns(const Test& goes) {
    for (Index j = set_.size() - 1; j >= 0; --j) {
      if (goes(set_.unknowns[j])) {
        set_.remove(j);
      }
    }
  }

  void set_terms(Unknown& unknown) {
    const CutFunction& function = functions[unknown.function];
    if (unknown.term >= 0) {
      const Term& term = term_of(unknown);
      unknown.offset = term.cuts[term.key].error - term.cuts[unknown.cut].error;
      return;
    }
    unknown.softness = function.softness;
    unknown.offset = function.value + function.softness * function.prior;
    for (const Term& term : function.terms) {
      unknown.offset -= term.cuts[term.key].error;
    }
  }

  [[nodiscard]] Vector key_gradient(Index function) const {
    Vector sum = Vector::Zero(set_.lower.size());
    for (const Term& term : functions[function].terms) {
      wide_assign(sum, sum + term.cuts[term.key].gradient);
    }
    return scaled(std::move(sum));
  }

  /// Turns a gradient into one of the working set's variables, or a step of those into one of x.
  [[nodiscard]] Vector scaled(Vector vector) const {
    if (units.size() > 0) {
      vector.array() *= units.array();
    }
    return vector;
  }

  void set_base() { set_.set_base(key_gradient(0)); }

  void add_unknown(Unknown unknown) {
    if (unknown.term >= 0) {
      const Term& term = term_of(unknown);
      unknown.column = scaled(term.cuts[unknown.cut].gradient - term.cuts[term.key].gradient);
    } else if (unknown.column.size() == 0) {
      unknown.column = key_gradient(unknown.function);
    }
    set_terms(unknown);
    set_.add(std::move(unknown));
  }

  /// Adds the constraints whose models are broken, by the longest distance first.
  bool activate_constraints() {
    std::vector<std::pair<double, Index>> broken;
    for (Index i = 1; i < std::ssize(functions); ++i) {
      if (const double distance = functions[i].is_active ? 0 : distance_from(i); distance > 0) {
        broken.emplace_back(distance, i);
      }
    }
    std::ranges::sort(broken, std::greater{});
    bool has_added = false;
    for (const auto& [distance, i] : broken) {
      if (distance_from(i) > distance / 2) {
        functions[i].is_active = true;
        add_unknown({i, -1, 0, {}});
        maximise();
        has_added = has_added || functions[i].is_active;
      }
    }
    return has_added;
  }

  /// How far d is from meeting an inactive constraint's model. Makes the highest cuts its keys.
  double distance_from(Index position) {
    CutFunction& function = functions[position];
    double model = function.value + function.softness * function.prior;
    for (Term& term : function.terms) {
      const auto [highest, change] = term.highest_at(step_);
      term.key = highest;
      model += change;
    }
    if (function.terms.empty() || (model <= 0 && !function.equality)) {
      return 0;
    }
    return std::abs(model) / std::max(key_gradient(position).norm(), tiny) - set_.rounding_error();
  }

  /// The highest cut of a term at d, and how far it is above the active ones.
  [[nodiscard]] std::pair<Index, double> excess_of(const Term& term) const {
    if (term.cuts.size() == 1) {
      return {0, 0};
    }
    const auto [highest, change] = term.highest_at(step_);
    const Cut& key = term.cuts[term.key];
    const double excess = change - key.change_at(step_);
    return {highest, excess};
  }

  [[nodiscard]] double price_of(Index function) const {
    return std::max(functions[function].multiplier, functions[function].price);
  }

  bool activate_cuts(double accuracy) {
    struct Candidate {
      double gap;
      Index function;
      Index term;
    };
    std::vector<Candidate> candidates;
    double gap = 0;
    for (Index i = 0; i < std::ssize(functions); ++i) {
      for (Index t = 0; functions[i].multiplier > 0 && t < std::ssize(functions[i].terms); ++t) {
        if (const double excess = excess_of(functions[i].terms[t]).second; excess > 0) {
          candidates.push_back({price_of(i) * excess, i, t});
          gap += candidates.back().gap;
        }
      }
    }
    if (gap <= accuracy * promised_gain()) {
      return false;
    }
    std::ranges::stable_sort(candidates, std::greater{}, &Candidate::gap);
    const double least_gap = gap / static_cast<double>(candidates.size()) / 2;
    bool has_moved = false;
    for (const auto& [first_gap, i, t] : candidates) {
      if (!functions[i].is_active) {  // an earlier candidate has relieved this constraint
        continue;
      }
      const Term& term = functions[i].terms[t];
      const auto [cut, excess] = excess_of(term);
      if (price_of(i) * excess >= least_gap && !is_unknown(i, t, cut) &&
          excess > set_.rounding_error() * scaled(term.cuts[cut].gradient).norm()) {
        add_unknown({i, t, cut, {}});
        has_moved = maximise() || has_moved;
      }
    }
    return has_moved;
  }

  /// Over the present unknowns, less those that fall to 0. Returns whether any has changed.
  bool maximise() {
    constexpr int most_refinements = 30;  // in a row; rounding errors may allow no end
    bool has_moved = false;
    for (int refinements = 0; refinements < most_refinements && pivots_++ < last_pivot_;) {
      check_limits();
      const Vector direction = set_.direction();
      if (direction.size() == 0) {
        break;
      }
      const Blocker blocker = find_blocker(direction);
      const auto [length, is_optimal] = set_.move(direction, blocker.length);
      has_moved = has_moved || length > 0;
      for (const Unknown& unknown : set_.unknowns) {
        if (unknown.term < 0) {
          functions[unknown.function].multiplier = unknown.value;
        }
      }
      if (length == blocker.length) {
        release(blocker);
        refinements = 0;
      } else if (is_optimal) {
        break;
      } else {
        ++refinements;
      }
    }
    step_ = scaled(set_.step());
    return has_moved;
  }

  /// The weight that is the first to fall to 0: an unknown, or the key of that unknown's term.
  struct Blocker {
    double length = infinity;
    Index position = 0;
    bool is_key = false;
  };

  Blocker find_blocker(const Vector& direction) {
    struct Total {
      double weight = 0;
      double rate = 0;
    };
    std::vector<double> multiplier_rates(functions.size());
    std::vector<Index> first_terms(functions.size() + 1);
    for (std::size_t i = 0; i < functions.size(); ++i) {
      first_terms[i + 1] =
          first_terms[i] + (functions[i].is_active ? std::ssize(functions[i].terms) : 0);
    }
    std::vector<Total> totals(first_terms.back());
    for (Index j = 0; const Unknown& unknown : set_.unknowns) {
      if (unknown.term < 0) {
        multiplier_rates[unknown.function] = direction[j];
      } else {
        Total& total = totals[first_terms[unknown.function] + unknown.term];
        total = {total.weight + unknown.value, total.rate + direction[j]};
      }
      ++j;
    }
    Blocker first;
    const auto consider = [&](double weight, double rate, Index position, bool is_key) {
      if (rate < 0 && std::max(weight, 0.0) / -rate < first.length) {
        first = {std::max(weight, 0.0) / -rate, position, is_key};
      }
    };
    for (Index j = 0; const Unknown& unknown : set_.unknowns) {
      const CutFunction& function = functions[unknown.function];
      if (!function.equality) {
        consider(unknown.value, direction[j], j, false);
      }
      if (unknown.term >= 0) {
        const Total& total = totals[first_terms[unknown.function] + unknown.term];
        consider(function.multiplier - total.weight,
                 multiplier_rates[unknown.function] - total.rate, j, true);
      }
      ++j;
    }
    return first;
  }

  void release(const Blocker& blocker) {
    const Unknown& unknown = set_.unknowns[blocker.position];
    if (blocker.is_key) {
      change_key(unknown.function, unknown.term);
    } else if (unknown.term < 0) {
      withdraw(unknown.function);
    } else {
      set_.remove(blocker.position);
    }
  }

  /// The heaviest cut takes over, since it is the least likely to fall to 0 in its turn.
  void change_key(Index function, Index position) {
    std::vector<Unknown> changed;
    remove_unknowns([&](const Unknown& each) {
      const bool depends = each.function == function && (each.term == position || each.term < 0);
      if (depends) {
        changed.push_back(each);
      }
      return depends;
    });
    const auto heaviest = std::ranges::max_element(
        changed, {}, [](const Unknown& each) { return each.term < 0 ? -infinity : each.value; });
    const Vector shift = std::move(heaviest->column);
    functions[function].terms[position].key = heaviest->cut;
    changed.erase(heaviest);
    for (Unknown& each : changed) {
      if (each.term < 0) {
        each.column += shift;
      }
      add_unknown(std::move(each));
    }
  }

  void write_weights() {
    for (CutFunction& function : functions) {
      for (Term& term : function.terms) {
        for (Cut& cut : term.cuts) {
          cut.weight = 0;
        }
        term.cuts[term.key].weight = function.multiplier;
      }
    }
    for (const Unknown& unknown : set_.unknowns) {
      if (unknown.term >= 0) {
        Term& term = term_of(unknown);
        term.cuts[unknown.cut].weight = unknown.value;
        term.cuts[term.key].weight -= unknown.value;
      }
    }
  }

  WorkingSet set_;
  Vector step_;  ///< d
  std::int64_t pivots_ = 0;
  std::int64_t last_pivot_ = 0;  ///< that this solve may take
};

}  // namespace pmqs::pmqsopt
