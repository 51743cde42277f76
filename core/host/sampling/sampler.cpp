#include "host/sampling/sampler.hpp"

#include <Random123/philox.h>

namespace pmqs::host {

void Sampler::fill(std::uint64_t draw, std::uint64_t stratum, std::uint64_t first,
                   std::uint64_t population, std::span<std::uint64_t> samples) const {
  const r123::Philox4x64::key_type key{{seed, static_cast<std::uint64_t>(channel)}};
  r123::Philox4x64::ctr_type words{};
  for (std::uint64_t position = first; std::uint64_t& sample : samples) {
    if (position == first || position % 4 == 0) {
      words = r123::Philox4x64()({{position / 4, draw, stratum, lane}}, key);
    }
    sample = words[position++ % 4];
    if (population != 0) {
      mulhilo64(sample, population, &sample);  // the high word; its bias is below population/2⁶⁴
    }
  }
}

}  // namespace pmqs::host
