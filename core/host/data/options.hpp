#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/data/features/encoding.hpp"
#include "host/data/features/scaling.hpp"
#include "host/data/holdout.hpp"
#include "host/data/partition.hpp"
#include "host/data/readers/source.hpp"
#include "host/data/selector.hpp"

namespace pmqs::host {

/// The manifest's "data" object. data.schema.json describes each key.
struct DataOptions {
  Source source;
  std::optional<Selector> positive;
  std::string label;  ///< Empty if not given, as is `weight`.
  std::string weight;
  std::vector<std::string> drop;
  Missing missing = Missing::mean;
  Identifiers identifiers = Identifiers::keep;
  Recognized recognized;
  std::vector<ScaleStep> scale;
  bool intercept = false;
  std::optional<Split> split;  ///< From the key "split", which only the host adds.

  /// By either key; empty without both.
  [[nodiscard]] std::string label_column() const { return positive ? positive->column : label; }
};

/// `options` has passed the schema.
DataOptions parse_data_options(const nlohmann::json& options);

/// Checks and reads a selector that no schema has seen.
Selector parse_selector(std::string_view json_text);

/// The same for a column's name, a selector, or a list of those.
std::vector<Factor> parse_factors(std::string_view json_text);

}  // namespace pmqs::host
