#pragma once

#include <cstdint>
#include <span>

#include "host/report/sheet.hpp"

namespace pmqs::host::model {
struct Limit;
struct Performance;
struct Trained;
}  // namespace pmqs::host::model

/// A model's rates, as the summary, the report and `pmqs predict` show them.
namespace pmqs::host::report {

struct Section {
  std::string title;
  Sheet sheet;
};

std::vector<Section> sections_of(const model::Trained& trained);

/// For the rows of one file.
std::vector<Section> sections_of(const model::Performance& performance,
                                 std::span<const model::Limit> limits);

/// For a terminal, with long sheets cut short.
std::string text_of(std::vector<Section> sections, std::size_t most_rows = SIZE_MAX);

}  // namespace pmqs::host::report
