#pragma once

#include <array>

#include "fuzz/target.hpp"
#include "host/data/readers/source.hpp"

namespace pmqs::fuzz {

/// Takes six choices, in which 0 stands for the default.
inline void choose_form(Input& input, host::Source& source) {
  using host::Decimal;
  if (const std::size_t header = input.choice(3); header > 0) {
    source.header = header == 1;
  }
  if (const std::size_t delimiter = input.choice(6); delimiter > 0) {
    source.delimiter = ",;\t| "[delimiter - 1];
  }
  source.decimal = std::array{Decimal::unknown, Decimal::point, Decimal::comma}[input.choice(3)];
  source.encoding = std::array{"", "UTF-8", "windows-1251", "SHIFT_JIS"}[input.choice(4)];
  source.skips_footer = !input.flag();
  if (const std::size_t reading = input.choice(3); reading > 0) {
    (reading == 1 ? source.text_columns : source.verbatim_columns) = {"1"};
  }
}

}  // namespace pmqs::fuzz
