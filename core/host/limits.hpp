// The sizes beyond which input is refused. docs/limits.md states them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pmqs::host {

/// Room for a model with a weight for each of `most_features`.
inline constexpr std::size_t most_json_bytes = std::size_t{2} << 30;
/// Of lists and objects, and of the parts of a dotted key.
inline constexpr int deepest_nesting = 64;
/// Of a string that a schema's "pattern" applies to. std::regex takes stack for each character.
inline constexpr std::size_t most_matched_bytes = 4096;

/// Of a line, or a quoted cell, in a text file.
inline constexpr std::size_t most_line_bytes = std::size_t{256} << 20;
/// Of delimited text.
inline constexpr std::size_t most_columns = 1'000'000;
/// The highest LIBSVM index, and the most values in a row of an IDX file.
inline constexpr std::size_t most_features = std::size_t{1} << 26;
/// Distinct spellings in a text column that is used.
inline constexpr std::size_t most_levels = 1'000'000;
/// Of a number that its leading zeros make a code.
inline constexpr std::size_t most_code_digits = 64;
inline constexpr std::size_t most_groups = 1000;
/// That a model gives each row.
inline constexpr std::int64_t most_scores = 10'000;

/// A gzip file may inflate to this size, or else to `most_inflation` times its own.
inline constexpr std::size_t freely_inflated_bytes = std::size_t{128} << 20;
inline constexpr std::size_t most_inflation = 300;

/// Variables times functions. A run holds several matrices of this size.
inline constexpr std::int64_t most_gradient_entries = std::int64_t{1} << 28;
inline constexpr std::int64_t most_study_runs = 100'000;
/// A longer trace is thinned, not refused.
inline constexpr std::int64_t most_trace_rows = 20'000;

/// Of a problem's Shape, in samples.
inline constexpr double most_call_cost = 1e6;

}  // namespace pmqs::host
