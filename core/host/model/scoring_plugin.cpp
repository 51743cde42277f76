#include "host/model/scoring_plugin.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "host/limits.hpp"
#include "host/plugins/library.hpp"
#include "host/text/log.hpp"
#include "pmqs/bridge/scorer.hpp"

namespace pmqs::host::model {
namespace {

constexpr std::string_view host_table_name = "host/1";

pmqs_status lend_nothing(const pmqs_sink* error) {
  bridge::write(error, "a scorer works without a run, so its host has no parts to lend");
  return PMQS_FAILED;
}

/// Its `self` is the plugin's name.
constexpr pmqs_host_1 host_without_run{
    .log =
        [](void* self, int32_t level, pmqs_text line) noexcept {
          const auto write = level == PMQS_LOG_INFO ? log::info : log::warning;
          (level == PMQS_LOG_DEBUG ? log::debug : write)(
              fmt::format("{}: {}", bridge::as<std::string>(self), bridge::from_c(line)));
        },
    .settings = [](void*, pmqs_settings* settings) { *settings = {}; },
    .provides = [](void*, pmqs_text) { return 0; },
    .part = [](void*, pmqs_text, pmqs_object*,
               const pmqs_sink* error) { return lend_nothing(error); },
    .create_projector = [](void*, pmqs_text, int64_t, pmqs_object*,
                           const pmqs_sink* error) { return lend_nothing(error); }};

/// A FeatureMatrix checks nothing, so this checks what a plugin asks of it.
class LentRows {
 public:
  explicit LentRows(const FeatureMatrix& matrix) : matrix_(matrix), all_(matrix.rows()) {
    std::iota(all_.begin(), all_.end(), 0);
  }

  pmqs_feature_rows expose() {
    return {.self = this,
            .count = std::ssize(all_),
            .features = features(),
            .multiply =
                [](void* self, pmqs_vector x, pmqs_buffer products, const pmqs_sink* error) {
                  return bridge::guarded(error,
                                         [&] { bridge::as<LentRows>(self).multiply(x, products); });
                },
            .copy_row =
                [](void* self, int64_t row, pmqs_buffer entries, const pmqs_sink* error) {
                  return bridge::guarded(
                      error, [&] { bridge::as<LentRows>(self).copy_row(row, entries); });
                }};
  }

 private:
  [[nodiscard]] std::int64_t features() const {
    return static_cast<std::int64_t>(matrix_.columns());
  }

  void require(bool fits, const char* call) const {
    if (!fits) {
      throw Error(PMQS_FAILED,
                  fmt::format("the arguments of FeatureRows::{} do not fit {} rows of {} features",
                              call, all_.size(), features()));
    }
  }
  void multiply(pmqs_vector x, pmqs_buffer products) const {
    require(x.size == features() && products.size == std::ssize(all_), "multiply");
    matrix_.multiply(all_, x.data, products.data);
  }
  void copy_row(std::int64_t row, pmqs_buffer entries) const {
    require(row >= 0 && row < std::ssize(all_) && entries.size == features(), "copy_row");
    const double one = 1;
    std::fill_n(entries.data, entries.size, 0.0);
    matrix_.add_rows({&all_[row], 1}, &one, entries.data);
  }

  const FeatureMatrix& matrix_;
  std::vector<std::uint64_t> all_;
};

void require_scorer(const Registry& registry, const Json& name, const Place& place) {
  try {
    if (name.is_string()) {
      static_cast<void>(registry.find(name.get<std::string>(), "scorer"));
    }
  } catch (const InputError& fault) {
    place.refuse(fmt::format(
        R"(cannot be loaded: {}. Build that plugin, and name its folder in PMQS_PLUGIN_PATH or "plugin_path")",
        fault.what()));
  }
}

}  // namespace

ScoringPlugin::ScoringPlugin(const Registry& registry, Json choice, const Place& place,
                             std::size_t features) {
  require_scorer(registry, choice.is_object() ? choice.value("plugin", Json()) : choice, place);
  const PluginInfo& plugin = registry.resolve(choice, "scorer", place);
  name_ = plugin.name;
  choice_ = choice.dump();
  choice.erase("plugin");
  within(place, [&] {
    const pmqs_plugin& library = load_library(plugin);
    pmqs_instance created{};
    bridge::call(library.create, bridge::to_c(choice.dump()),
                 bridge::object_with<host_without_run, host_table_name>(&name_), &created);
    owner_.reset(created.owner, library.destroy);
    object_ = created.object;
    sizes_ =
        bridge::Remote<pmqs_scorer_1>(object_, bridge::scorer_name)
            .fetch<pmqs_scorer_sizes>(&pmqs_scorer_1::sizes, static_cast<std::int64_t>(features));
  });
  if (sizes_.weights < 0 || sizes_.scores < 1 || sizes_.scores > most_scores) {
    place.refuse(fmt::format(
        "has {} weights, and {} scores for each row where 1 to {} are allowed; mend the plugin",
        sizes_.weights, sizes_.scores, most_scores));
  }
}

std::vector<double> ScoringPlugin::score(const FeatureMatrix& features,
                                         std::span<const double> weights) const {
  // A score that the plugin fails to set must not pass for one.
  std::vector<double> scores(features.rows() * score_count(), std::nan(""));
  if (!scores.empty()) {
    LentRows lent(features);
    const pmqs_feature_rows rows = lent.expose();
    const bridge::Remote<pmqs_scorer_1> remote(object_, bridge::scorer_name);
    remote(&pmqs_scorer_1::score, &rows, pmqs_vector{weights.data(), std::ssize(weights)},
           pmqs_buffer{scores.data(), std::ssize(scores)});
  }
  return scores;
}

}  // namespace pmqs::host::model
