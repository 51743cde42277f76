#pragma once

#include <span>

#include "host/page/sheet.hpp"

namespace pmqs::host::model {
struct Audit;
struct Limit;
struct Performance;
struct Trained;
}  // namespace pmqs::host::model

/// A model's rates, as the summary, the report and `pmqs predict` show them.
namespace pmqs::host::report {

/// Whether the limits are met and certified, and what they cost. Empty without limits.
std::string headline_of(const model::Trained& trained);

/// The limits, and then their cost. Empty without limits.
std::vector<Section> limit_sections(const model::Trained& trained);

/// The rates in each group.
std::vector<Section> rate_sections(const model::Trained& trained);

/// For the rows of one file.
std::vector<Section> sections_of(const model::Performance& performance,
                                 std::span<const model::Limit> limits);

std::string headline_of(const model::Audit& audit);
std::vector<Section> sections_of(const model::Audit& audit);

/// The limits, the warnings and the rates, for a terminal.
std::string summary_of(const model::Trained& trained, std::size_t most_rows);

}  // namespace pmqs::host::report
