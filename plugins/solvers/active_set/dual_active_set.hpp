#pragma once

#include "cut_function.hpp"
#include "pmqs/host.hpp"
#include "working_set.hpp"

namespace pmqs::active_set {

/// Solves a CutSubproblem within bounds on the step.
///
/// The unknowns of its dual are the multipliers of the active constraints and the weights of the
/// active cuts, of which there are about n at most. Each solve goes on from the last, and a pivot
/// takes O(n²).
class DualActiveSet {
 public:
  DualActiveSet(Host& host, double pivots_each) : host_(host), pivots_each_(pivots_each) {}

  void clear(Index dimension, VectorIn units) {
    functions_.clear();
    set_.clear(dimension);
    units_ = units;
  }

  /// Whether `given` goes on from the last subproblem.
  [[nodiscard]] bool continues_in(const CutSubproblem& given) const {
    const auto has_key = [](const Term& term, const pmqs_cut_term& now) {
      return std::ranges::count(cuts_of(now), term.key_id, &pmqs_cut::id) > 0;
    };
    return !functions_.empty() && units_.size() == given.units.size() && units_ == given.units &&
           std::ranges::equal(functions_[0].terms, terms_of(given.functions[0]), has_key);
  }

  /// Gives a function its cuts for the coming solve. Unknowns whose cuts have gone are dropped.
  void bind(Index position, const pmqs_cut_function& given) {
    functions_.resize(std::max(std::ssize(functions_), position + 1));
    CutFunction& function = functions_[position];
    bool has_keys = std::ssize(function.terms) == given.term_count;
    function.terms.resize(given.term_count);
    for (Index t = 0; Term & term : function.terms) {
      term.cuts = cuts_of(given.terms[t++]);
      const Index key = term.position_of(term.key_id);
      has_keys = has_keys && key >= 0;
      term.key = std::max<Index>(key, 0);
    }
    if (!has_keys) {
      withdraw(position);
    }
    for (Unknown& each : set_.unknowns) {
      each.cut = each.function == position && each.term >= 0
                     ? term_of(each).position_of(each.cut_id)
                     : each.cut;
    }
    remove_unknowns([](const Unknown& each) { return each.cut < 0; });
    function.value = given.value;
    function.equality = given.equality != 0;
    function.prior = given.multiplier;
    function.inverse_penalty = position == 0 ? 0 : 1 / given.penalty;
    function.price = position == 0 ? 0 : given.price;
  }

  [[nodiscard]] const CutFunction& function(Index position) const { return functions_[position]; }
  [[nodiscard]] Index function_count() const { return std::ssize(functions_); }
  [[nodiscard]] Index active_count() const { return set_.size(); }
  [[nodiscard]] std::int64_t pivots() const { return pivots_; }

  /// Whether the last solve ran out of pivots, as rounding errors may make it under a tiny α.
  [[nodiscard]] bool is_cut_short() const { return pivots_ >= last_pivot_; }

  /// Returns d, and leaves the multipliers in the functions and the cuts. It stops when the models
  /// of the constraints are met and the duality gap is `accuracy` times the gain that d promises.
  const Vector& solve(double proximal, const Vector& lower, const Vector& upper, double accuracy) {
    set_.proximal = proximal;
    set_.lower = units_.size() > 0 ? lower.cwiseQuotient(units_) : lower;
    set_.upper = units_.size() > 0 ? upper.cwiseQuotient(units_) : upper;
    functions_[0].multiplier = 1;
    functions_[0].is_active = true;
    for (Unknown& unknown : set_.unknowns) {
      set_terms(unknown);
    }
    Index term_count = 0;
    for (const CutFunction& function : functions_) {
      term_count += std::ssize(function.terms);
    }
    last_pivot_ =
        pivots_ + std::llround(pivots_each_ * static_cast<double>(lower.size() + term_count + 10));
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
    for (const CutFunction& function : functions_) {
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
    state(functions_, set_, units_, pivots_);
    for (const Unknown& each : set_.unknowns) {
      State::require(each.function >= 0 && each.function < std::ssize(functions_) &&
                     each.term < std::ssize(functions_[each.function].terms));
    }
  }

 private:
  using Unknown = WorkingSet::Unknown;

  [[nodiscard]] Term& term_of(const Unknown& unknown) {
    return functions_[unknown.function].terms[unknown.term];
  }

  [[nodiscard]] bool is_unknown(Index function, Index term, Index cut) const {
    return std::ranges::any_of(set_.unknowns, [&](const Unknown& each) {
      return each.function == function && each.term == term && each.cut == cut;
    });
  }

  void withdraw(Index function) {
    remove_unknowns([&](const Unknown& each) { return each.function == function; });
    functions_[function].is_active = false;
    functions_[function].multiplier = 0;
  }

  [[nodiscard]] VectorView gradient(const Term& term, Index cut) const {
    return gradient_of(term.cuts[cut], set_.lower.size());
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
    const CutFunction& function = functions_[unknown.function];
    if (unknown.term >= 0) {
      const Term& term = term_of(unknown);
      unknown.offset = term.cuts[term.key].error - term.cuts[unknown.cut].error;
      return;
    }
    unknown.inverse_penalty = function.inverse_penalty;
    unknown.offset = function.value + function.inverse_penalty * function.prior;
    for (const Term& term : function.terms) {
      unknown.offset -= term.cuts[term.key].error;
    }
  }

  [[nodiscard]] Vector key_gradient(Index function) const {
    Vector sum = Vector::Zero(set_.lower.size());
    for (const Term& term : functions_[function].terms) {
      wide_assign(sum, sum + gradient(term, term.key));
    }
    return scaled(std::move(sum));
  }

  /// Turns a gradient into one of the working set's variables, or a step of those into one of x.
  [[nodiscard]] Vector scaled(Vector vector) const {
    if (units_.size() > 0) {
      vector.array() *= units_.array();
    }
    return vector;
  }

  void set_base() { set_.set_base(key_gradient(0)); }

  void add_unknown(Unknown unknown) {
    if (unknown.term >= 0) {
      const Term& term = term_of(unknown);
      unknown.column = scaled(gradient(term, unknown.cut) - gradient(term, term.key));
    } else if (unknown.column.size() == 0) {
      unknown.column = key_gradient(unknown.function);
    }
    set_terms(unknown);
    set_.add(std::move(unknown));
  }

  /// Adds the constraints whose models are broken, by the longest distance first.
  bool activate_constraints() {
    std::vector<std::pair<double, Index>> broken;
    for (Index i = 1; i < std::ssize(functions_); ++i) {
      if (const double distance = functions_[i].is_active ? 0 : distance_from(i); distance > 0) {
        broken.emplace_back(distance, i);
      }
    }
    std::ranges::sort(broken, std::greater{});
    bool has_added = false;
    for (const auto& [distance, i] : broken) {
      if (distance_from(i) > distance / 2) {
        functions_[i].is_active = true;
        add_unknown({i, -1, 0, {}});
        maximise();
        has_added = has_added || functions_[i].is_active;
      }
    }
    return has_added;
  }

  /// How far d is from meeting an inactive constraint's model. Makes the highest cuts its keys.
  double distance_from(Index position) {
    CutFunction& function = functions_[position];
    double model = function.value + function.inverse_penalty * function.prior;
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
    return {highest, change - change_at(term.cuts[term.key], step_)};
  }

  [[nodiscard]] double price_of(Index function) const {
    return std::max(functions_[function].multiplier, functions_[function].price);
  }

  bool activate_cuts(double accuracy) {
    struct Candidate {
      double gap;
      Index function;
      Index term;
    };
    std::vector<Candidate> candidates;
    double gap = 0;
    for (Index i = 0; i < std::ssize(functions_); ++i) {
      for (Index t = 0; functions_[i].multiplier > 0 && t < std::ssize(functions_[i].terms); ++t) {
        if (const double excess = excess_of(functions_[i].terms[t]).second; excess > 0) {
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
      if (!functions_[i].is_active) {  // an earlier candidate has relieved this constraint
        continue;
      }
      const Term& term = functions_[i].terms[t];
      const auto [cut, excess] = excess_of(term);
      if (price_of(i) * excess >= least_gap && !is_unknown(i, t, cut) &&
          excess > set_.rounding_error() * scaled(gradient(term, cut)).norm()) {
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
      host_.check_limits();
      const Vector direction = set_.direction();
      if (direction.size() == 0) {
        break;
      }
      const Blocker blocker = find_blocker(direction);
      const auto [length, is_optimal] = set_.move(direction, blocker.length);
      has_moved = has_moved || length > 0;
      for (const Unknown& unknown : set_.unknowns) {
        if (unknown.term < 0) {
          functions_[unknown.function].multiplier = unknown.value;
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
    std::vector<double> multiplier_rates(functions_.size());
    std::vector<Index> first_terms(functions_.size() + 1);
    for (std::size_t i = 0; i < functions_.size(); ++i) {
      first_terms[i + 1] =
          first_terms[i] + (functions_[i].is_active ? std::ssize(functions_[i].terms) : 0);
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
      const CutFunction& function = functions_[unknown.function];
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
    functions_[function].terms[position].key = heaviest->cut;
    changed.erase(heaviest);
    for (Unknown& each : changed) {
      if (each.term < 0) {
        each.column += shift;
      }
      add_unknown(std::move(each));
    }
  }

  /// Also notes the cuts in use by their ids.
  void write_weights() {
    for (CutFunction& function : functions_) {
      for (Term& term : function.terms) {
        for (pmqs_cut& cut : term.cuts) {
          cut.weight = 0;
        }
        term.cuts[term.key].weight = function.multiplier;
        term.key_id = term.cuts[term.key].id;
      }
    }
    for (Unknown& unknown : set_.unknowns) {
      if (unknown.term >= 0) {
        const Term& term = term_of(unknown);
        unknown.cut_id = term.cuts[unknown.cut].id;
        term.cuts[unknown.cut].weight = unknown.value;
        term.cuts[term.key].weight -= unknown.value;
      }
    }
  }

  Host& host_;
  double pivots_each_;
  std::vector<CutFunction> functions_;  ///< the objective first
  Vector units_;
  WorkingSet set_;
  Vector step_;  ///< d
  std::int64_t pivots_ = 0;
  std::int64_t last_pivot_ = 0;  ///< that this solve may take
};

}  // namespace pmqs::active_set
