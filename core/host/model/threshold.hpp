#pragma once

#include "host/model/bounds.hpp"

/// The threshold of a model whose limits all cap false positives.
namespace pmqs::host::model {

struct Negative {
  double score = 0;
  double weight = 0;
  double cluster_weight = weight;
};

/// Those of one group on all ranks, from the highest score down.
using Negatives = std::vector<Negative>;

/// For each of the outcomes.
std::vector<Negatives> negatives_of(const Scores& scores, const Examples& examples);

/// The longest run of leading rows that may be errors, while the bound on their rate stays within
/// the level. With equal weights this is the rank rule of Tong, Feng and Li (2018).
std::optional<Sample> most_errors(const Negatives& negatives, double heaviest, double level,
                                  double risk);

/// The lowest threshold that makes no more than so many errors.
double threshold_after(const Negatives& negatives, std::size_t errors);

/// The lowest threshold at which these rows meet the level.
double lowest_threshold(const Negatives& negatives, double level);

}  // namespace pmqs::host::model
