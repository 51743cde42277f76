#include "host/data/features/encoding.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "host/data/features/row_reader.hpp"
#include "host/ranks/deal.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

double fill_for(const Table& table, const Column& column, Missing missing) {
  if (column.is_text() || column.missing_count == 0) {
    return 0;
  }
  if (column.missing_count == table.total_rows()) {
    throw InputError(
        fmt::format("{}: the column has no values; list it in data.drop", column.first_missing));
  }
  if (missing == Missing::refuse) {
    throw InputError(
        fmt::format("{}: a number is missing ({} in this column); fill it in, list the column in "
                    "data.drop, or set data.missing to \"mean\"",
                    column.first_missing, column.missing_count));
  }
  const double mean = table.mean_of(column);
  log::warning(fmt::format("{}: missing numbers ({} in this column) are replaced by the mean, {:g}",
                           column.first_missing, column.missing_count, mean));
  return mean;
}

bool counts_rows(const Table& table, const ColumnValues& values) {
  const Deal deal(table.ranks);
  bool counts = true;
  for (std::size_t k = 1; counts && k < values.size(); ++k) {
    counts = values[k] == values[k - 1] + (deal.row_at(k) - deal.row_at(k - 1));
  }
  return !table.ranks.any(!counts);
}

bool looks_like_identifier(const Table& table, const Column& column) {
  constexpr std::size_t fewest_rows = 20;
  return table.total_rows() >= fewest_rows &&
         (column.is_text() ? 2 * column.levels.size() > table.total_rows()
                           : counts_rows(table, column.values));
}

/// Warns of an identifier, and returns whether to leave it out. Its levels would each be a variable
/// that fits one row, and that no new row has.
bool sets_aside_identifier(const Table& table, const Column& column, Identifiers identifiers) {
  if (!looks_like_identifier(table, column)) {
    return false;
  }
  const bool is_left_out =
      identifiers == Identifiers::drop &&
      10 * column.levels.size() >= 9 * (table.total_rows() - column.missing_count) &&
      column.is_text();
  log::warning(fmt::format(
      "{}: column \"{}\" looks like an identifier, since {}", table.file, column.name,
      is_left_out        ? "nearly every row has a value of its own, so it is not a feature; "
                           "remove it, or list it in data.drop"
      : column.is_text() ? "most rows have a value of their own; if it is one, list it in data.drop"
                         : "it counts the rows; if it is one, list it in data.drop"));
  return is_left_out;
}

Encoding::NamedFeature feature_of(const Table& table, std::size_t position, Recognized recognized) {
  const Column& column = table.named[position];
  Encoding::NamedFeature feature{position, 0, 0};
  feature.date_order =
      recognized.dates && !column.is_declared_text ? date_order_of(column) : std::nullopt;
  if (feature.date_order) {
    feature.derived =
        std::make_shared<const Column>(as_days(column, *feature.date_order, table.file));
  } else if (recognized.codes && holds_codes(column, table.ranks)) {
    feature.derived = std::make_shared<const Column>(as_codes(column, table.ranks));
  }
  return feature;
}

/// Whether one code for each text column is quicker than a 0/1 feature for each level, and can
/// describe these rows.
bool suits_codes(const Table& table, std::span<const Encoding::NamedFeature> named,
                 std::size_t features) {
  constexpr std::size_t code_cost = 4;  // in dense entries
  std::size_t cost = 0;
  bool suits = !table.numbered && table.row_count > 0 && features <= UINT16_MAX;
  for (const Encoding::NamedFeature& feature : named) {
    const Column& column = feature.in(table);
    cost += column.is_text() ? code_cost : 1;
    suits = suits && !column.values.is_sparse();
    if (suits && column.is_text() && column.values.stored().width() != Width::bytes) {
      column.values.for_each_stored(
          [&](std::size_t, double level) { suits &= !std::isnan(level); });
    }
  }
  return suits && cost < features;
}

/// Writes columns row after row, a stretch at a time so that the entries stay in the cache.
template <class Entry, class Convert>
void interleave(const Table& table, std::span<const Encoding::NamedFeature> features,
                Entry* entries, const Convert& convert) {
  constexpr std::size_t stretch = 512;
  for (std::size_t first = 0; first < table.row_count; first += stretch) {
    const std::size_t end = std::min(first + stretch, table.row_count);
    for (std::size_t k = 0; k < features.size(); ++k) {
      const auto copy = [&, feature = features[k]](const auto* values) {
        for (std::size_t row = first; row < end; ++row) {
          entries[row * features.size() + k] = static_cast<Entry>(convert(feature, values[row]));
        }
      };
      std::visit(copy, features[k].in(table).values.stored().data());
    }
  }
}

StoredMatrix coded_matrix(const Table& table, std::span<const Encoding::NamedFeature> named,
                          std::size_t features) {
  using Feature = Encoding::NamedFeature;
  const auto filled = [](const Feature& feature, double value) {
    return std::isnan(value) ? feature.fill : value;
  };
  std::vector<Feature> numeric;
  std::vector<Feature> text;
  std::vector<std::uint32_t> number_indices;
  Width width = Width::bytes;
  for (const Feature& feature : named) {
    const Column& column = feature.in(table);
    (column.is_text() ? text : numeric).push_back(feature);
    if (!column.is_text()) {
      number_indices.push_back(feature.first_feature);
      column.values.for_each_stored([&](std::size_t, double value) {
        width = std::max(width, width_of(filled(feature, value)));
      });
    }
  }
  NarrowValues numbers(width, table.row_count * numeric.size());
  numbers.edit([&](auto* entries) { interleave(table, numeric, entries, filled); });
  LargeArray<std::uint16_t> codes(table.row_count * text.size());
  interleave(table, text, codes.data(), [](const Feature& feature, auto level) {
    return feature.first_feature + static_cast<std::uint32_t>(level);
  });
  return {table.row_count, features, std::move(numbers), std::move(number_indices),
          std::move(codes)};
}

}  // namespace

Encoding::Encoding(const Table& table, std::span<const std::string> left_out, Missing missing,
                   Identifiers identifiers, Recognized recognized) {
  std::set<std::size_t> dropped;
  for (const std::string& name : left_out) {
    dropped.insert(table.position(name, "data.drop"));
  }
  for (std::size_t position = 0; position < table.named.size(); ++position) {
    if (dropped.erase(position) > 0) {
      continue;
    }
    const Column& column = table.named[position];
    if (!column.fault.empty()) {
      throw InputError(column.fault + table.advice);
    }
    if (missing == Missing::mean && !column.is_text() &&
        column.missing_count == table.total_rows()) {
      log::warning(fmt::format(R"({}: column "{}" has no values, so it is not a feature)",
                               table.file, column.name));
      continue;
    }
    NamedFeature feature = feature_of(table, position, recognized);
    if (feature.date_order || !sets_aside_identifier(table, feature.in(table), identifiers)) {
      feature.fill = fill_for(table, feature.in(table), missing);
      add(std::move(feature), table);
    }
  }
  for (std::size_t k = 0, count = named_.size(); recognized.gaps && k < count; ++k) {
    if (const Column& column = named_[k].in(table); !column.is_text() && column.missing_count > 0) {
      add({named_[k].column, 0, 0, std::make_shared<const Column>(gaps_of(column)), {}, true},
          table);
    }
  }
  for (const std::size_t position : dropped) {
    dropped_numbered_.push_back(position - table.named.size());
  }
}

void Encoding::add(NamedFeature feature, const Table& table) {
  feature.first_feature = named_feature_count_;
  named_feature_count_ += std::max<std::size_t>(feature.in(table).levels.size(), 1);
  named_.push_back(std::move(feature));
}

std::vector<std::string> Encoding::names(const Table& table) const {
  std::vector<std::string> all;
  // With room for the intercept.
  all.reserve(named_feature_count_ + (table.numbered ? table.numbered->columns() : 0) + 1);
  for (const NamedFeature& feature : named_) {
    const Column& column = feature.in(table);
    if (!column.is_text()) {
      all.push_back(column.name);
    }
    for (const std::string& level : column.levels) {
      all.push_back(column.name + "=" + level);
    }
  }
  for (std::size_t index = 0; table.numbered && index < table.numbered->columns(); ++index) {
    if (!std::ranges::binary_search(dropped_numbered_, index)) {
      all.push_back(std::to_string(table.first_number + index));
    }
  }
  return all;
}

SharedMatrix Encoding::encode(const Table& table) const {
  if (table.numbered && named_.empty() && dropped_numbered_.empty()) {
    return table.numbered;
  }
  if (suits_codes(table, named_, named_feature_count_)) {
    return std::make_shared<const StoredMatrix>(coded_matrix(table, named_, named_feature_count_));
  }
  std::vector<const ColumnValues*> columns;
  columns.reserve(named_.size());
  for (const NamedFeature& feature : named_) {
    columns.push_back(&feature.in(table).values);
  }
  RowReader reader(columns, table.row_count);
  const auto write_row = [&](std::size_t row, auto put) {
    reader.for_each_stored(row, [&](std::size_t k, double value) {
      const NamedFeature& feature = named_[k];
      if (!feature.in(table).is_text()) {
        put(feature.first_feature, std::isnan(value) ? feature.fill : value);
      } else if (!std::isnan(value)) {
        put(feature.first_feature + static_cast<std::size_t>(value), 1);
      }
    });
    if (table.numbered) {
      table.numbered->for_each_entry(row, [&](std::size_t index, double value) {
        const auto next_dropped = std::ranges::lower_bound(dropped_numbered_, index);
        if (next_dropped == dropped_numbered_.end() || *next_dropped != index) {
          put(named_feature_count_ + index - (next_dropped - dropped_numbered_.begin()), value);
        }
      });
    }
  };
  const std::size_t numbered_count =
      table.numbered ? table.numbered->columns() - dropped_numbered_.size() : 0;
  return std::make_shared<const StoredMatrix>(
      StoredMatrix::build(table.row_count, named_feature_count_ + numbered_count, write_row));
}

}  // namespace pmqs::host
