#include <array>
#include <charconv>
#include <numeric>
#include <string>
#include <vector>

#include "pmqs/sdk.hpp"
#include "rates.hpp"
#include "scorer.hpp"
#include "stand_ins.hpp"

namespace pmqs::classifier {
namespace {

std::string spelled(double number, int digits) {
  std::array<char, 32> text{};
  return {text.data(),
          std::to_chars(text.begin(), text.end(), number, std::chars_format::general, digits).ptr};
}

/// The logistic loss under limits on the real rates. The first round solves without them: it gives
/// the stand-ins a place to be corrected at, and the report a model to compare with.
class Classifier final : public Oracle, public Steering, public Model, public Resumable {
 public:
  Classifier(const Options& options, Host& host)
      : data_(host.data()),
        classes_(data_.classes()),
        scorer_(data_, options["hidden"].integer()),
        requirements_(options["constraints"], data_),
        stand_ins_(requirements_, scorer_.size()),
        shares_(requirements_.cell_count()),
        limits_json_(options["constraints"].json()),
        l2_(options["l2"].number()),
        seed_(host.settings().seed) {
    if (scorer_.hidden() > 0 && scorer_.size() > most_network_weights) {
      options["hidden"].refuse("gives " + std::to_string(scorer_.size()) +
                               " weights, above the limit of " +
                               std::to_string(most_network_weights) + "; lower it");
    }
    for (Index function = 1; const StandIns::Row& row : stand_ins_.rows()) {
      const Rate& rate = requirements_.rates()[row.rate];
      const auto share = [&](Index kind) {
        return row.sign * rate.signs[kind] * class_size(kind) / rate.rows;
      };
      shares_[rate.cell].push_back({function++, {share(0), share(1)}});
    }
  }

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = scorer_.names();
    std::ranges::copy(stand_ins_.variable_names(), std::back_inserter(names));
    std::vector<double> start = scorer_.start(seed_);
    start.resize(start.empty() ? 0 : names.size());
    return {.dimension = std::ssize(names),
            .names = std::move(names),
            .constraints = constraints(),
            .strata = {Stratum::of_rows("positive", classes_.matching),
                       Stratum::of_rows("negative", classes_.rest)},
            .bounds = {.objective_modulus = scorer_.hidden() == 0 ? 0 : unknown},
            .start = std::move(start)};
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    sum.values[0] += l2_ / 2 * dot(x, x);
    wide_assign(sum.gradients.col(0), sum.gradients.col(0) + l2_ * x);
    if (is_limited()) {
      stand_ins_.add_deterministic(x, sum);
    } else {
      sum.values.tail(sum.values.size() - 1).array() -= 1;
    }
  }

  void add_samples(VectorIn x, Index stratum, Samples rows, double weight,
                   Evaluation sum) const override {
    thread_local Work work;
    scorer_.score(rows, x, work.pass);
    work.order.resize(rows.size());
    std::iota(work.order.begin(), work.order.end(), 0);

    const double share = weight * class_size(stratum) / (class_size(0) + class_size(1));
    const double label = stratum == 0 ? 1 : -1;
    of_scores(work, [=](const Loss& score) { return share * softplus(-label * score); });
    sum.values[0] += std::reduce(work.values.begin(), work.values.end());
    scorer_.add_gradients(rows, work.order, work.slopes, x, work.pass, sum.gradients.col(0));
    if (!is_limited()) {
      return;
    }
    of_scores(work, sigmoid);
    for (const Grouping& grouping : requirements_.groupings()) {
      sort_by_group(grouping, rows, work);
      for (Index group = 0; group < std::ssize(grouping.groups.names); ++group) {
        const std::span<const Index> members(work.order.begin() + work.starts[group],
                                             work.order.begin() + work.starts[group + 1]);
        add_cell(shares_[grouping.first_cell + group], stratum, rows, members, weight, x, work,
                 sum);
      }
    }
  }

  /// A network seldom converges, but its rates soon stop moving.
  [[nodiscard]] double patience() const override {
    return scorer_.hidden() == 0 ? 300 : is_limited() ? 40 : 200;
  }

  bool steer(VectorIn x, VectorIn multipliers, Verdict /*verdict*/) override {
    if (requirements_.limits().empty()) {
      return false;
    }
    const auto [real, smooth] = rates_at(x);
    conflicts_ += is_limited() && stand_ins_.are_out_of_reach(smooth) ? 1 : 0;
    if (!is_limited()) {
      unconstrained_ = x.head(scorer_.size());
    } else if (stand_ins_.are_settled(real, multipliers) || stand_ins_.rounds() == most_rounds ||
               conflicts_ == most_conflicts) {
      return false;
    }
    stand_ins_.correct(real, smooth, multipliers);
    return true;
  }

  [[nodiscard]] std::string unmet(VectorIn x) const override {
    constexpr int most_named = 5;
    const Vector real = rates_at(x)[0];
    std::string list;
    int count = 0;
    for (const Limit& limit : requirements_.limits()) {
      const double value = limit.value(real);
      if (limit.excess(value, limit.bound) > 0 && ++count <= most_named) {
        list += (count > 1 ? "; " : "") + limit.name + " is " + spelled(value, 5) +
                (value > limit.bound ? ", above " : ", below ") + spelled(limit.bound, 5);
      }
    }
    list += count > most_named ? "; and " + std::to_string(count - most_named) + " more" : "";
    return count == 0 ? ""
                      : "The model does not meet its limits on the training rows: " + list + ".";
  }

  [[nodiscard]] std::string describe_model() const override {
    std::string json =
        R"({"hidden": )" + std::to_string(scorer_.hidden()) + R"(, "limits": )" + limits_json_;
    for (Index j = 0; j < unconstrained_.size(); ++j) {
      json += (j == 0 ? R"(, "unconstrained": [)" : ",") + spelled(unconstrained_[j], 17);
    }
    return json + (unconstrained_.size() > 0 ? "]}" : "}");
  }

  void keep_state(State& state) override {
    state.version(1);
    state(stand_ins_, unconstrained_, conflicts_);
  }

 private:
  static constexpr Index most_network_weights = Index{1} << 24;
  static constexpr int most_rounds = 40;
  static constexpr int most_conflicts = 4;

  /// The weight in a function of a cell's mean over each class.
  struct Share {
    Index function;
    ByClass weights;
  };

  struct Work {
    Scorer::Pass pass;
    std::vector<double> values;
    std::vector<double> slopes;
    std::vector<Index> order;   ///< positions in the batch
    std::vector<Index> starts;  ///< of the groups in `order`
    Vector gradient;
  };

  [[nodiscard]] bool is_limited() const { return stand_ins_.rounds() > 0; }

  [[nodiscard]] double class_size(Index stratum) const {
    return static_cast<double>(stratum == 0 ? classes_.matching.size : classes_.rest.size);
  }

  /// With their moduli, which are known for a linear model.
  [[nodiscard]] std::vector<Constraint> constraints() const {
    std::vector<Constraint> all = stand_ins_.constraints();
    const double bend =
        scorer_.hidden() == 0 ? data_.largest_squared_norm() * sigmoid_curvature_bound : unknown;
    for (const std::vector<Share>& shares : shares_) {
      for (const auto& [function, weights] : shares) {
        all[function - 1].modulus = bend * (std::abs(weights[0]) + std::abs(weights[1]));
      }
    }
    return all;
  }

  /// Fills the values and slopes of a function of the scores.
  template <class Function>
  void of_scores(Work& work, const Function& function) const {
    const Index size = std::ssize(work.pass.scores);
    work.values.resize(size);
    work.slopes.resize(size);
    Loss score{.slope = PerRow::Ones(), .kernels = &data_};
    for (Index first = 0; first < size; first += pack_size) {
      const Index count = std::min(pack_size, size - first);
      std::copy_n(&work.pass.scores[first], count, score.value.begin());
      const Loss found = function(score);
      std::copy_n(found.value.begin(), count, &work.values[first]);
      std::copy_n(found.slope.begin(), count, &work.slopes[first]);
    }
  }

  static void sort_by_group(const Grouping& grouping, Samples rows, Work& work) {
    work.starts.assign(grouping.groups.names.size() + 1, 0);
    for (const std::uint64_t row : rows) {
      ++work.starts[grouping.group_of(row)];
    }
    std::partial_sum(work.starts.begin(), work.starts.end(), work.starts.begin());
    for (Index k = std::ssize(rows) - 1; k >= 0; --k) {
      work.order[--work.starts[grouping.group_of(rows[k])]] = k;
    }
  }

  /// All of a cell's constraints share one gradient.
  void add_cell(const std::vector<Share>& shares, Index stratum, Samples rows,
                std::span<const Index> members, double weight, VectorIn x, Work& work,
                Evaluation& sum) const {
    const auto counts = [&](const Share& share) { return share.weights[stratum] != 0; };
    if (members.empty() || std::ranges::none_of(shares, counts)) {
      return;
    }
    double total = 0;
    for (const Index k : members) {
      total += work.values[k];
    }
    work.gradient.setZero(x.size());
    scorer_.add_gradients(rows, members, work.slopes, x, work.pass, work.gradient);
    for (const auto& [function, weights] : shares) {
      sum.values[function] += weight * weights[stratum] * total;
      sum.gradients.col(function) += (weight * weights[stratum]) * work.gradient;
    }
  }

  /// The real rates, and their uncorrected stand-ins.
  [[nodiscard]] std::array<Vector, 2> rates_at(VectorIn x) const {
    const std::int64_t size = classes_.matching.size + classes_.rest.size;
    const std::int64_t block = std::max<std::int64_t>(4096, size / 16);
    std::vector<ByClass> real(requirements_.cell_count());
    std::vector<ByClass> smooth = real;
    std::vector<std::uint64_t> rows;
    Work work;
    for (std::int64_t first = 0; first < size; first += block) {
      rows.resize(std::min(block, size - first));
      std::iota(rows.begin(), rows.end(), first);
      scorer_.score(rows, x, work.pass);
      of_scores(work, sigmoid);
      for (const Grouping& grouping : requirements_.groupings()) {
        for (std::size_t k = 0; k < rows.size(); ++k) {
          const Index cell = grouping.first_cell + grouping.group_of(rows[k]);
          real[cell][classes_.rest.contains[rows[k]]] += work.pass.scores[k] > 0 ? 1 : 0;
          smooth[cell][classes_.rest.contains[rows[k]]] += work.values[k];
        }
      }
    }
    return {requirements_.rates_at(real), requirements_.rates_at(smooth)};
  }

  Data& data_;
  RowSplit classes_;
  Scorer scorer_;
  Requirements requirements_;
  StandIns stand_ins_;
  std::vector<std::vector<Share>> shares_;  ///< by cell
  std::string limits_json_;
  double l2_;
  std::uint64_t seed_;
  Vector unconstrained_;
  int conflicts_ = 0;
};

}  // namespace
}  // namespace pmqs::classifier

PMQS_EXPORT(pmqs::classifier::Classifier)
