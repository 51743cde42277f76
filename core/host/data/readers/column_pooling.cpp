// How ranks that have each read their own cells come to agree on a column.

#include <cmath>
#include <cstring>

#include "host/data/readers/column_builder.hpp"

namespace pmqs::host {

/// Numbers and texts as bytes, which are taken out in the order in which they were put in.
class ColumnBuilder::Message {
 public:
  std::vector<char> bytes;

  template <class Number>
  void put(Number number) {
    bytes.resize(bytes.size() + sizeof number);
    std::memcpy(&bytes[bytes.size() - sizeof number], &number, sizeof number);
  }
  void put_text(std::string_view text) {
    put(text.size());
    bytes.insert(bytes.end(), text.begin(), text.end());
  }

  template <class Number = std::size_t>
  Number take() {
    Number number{};
    std::memcpy(&number, &bytes[std::exchange(taken_, taken_ + sizeof number)], sizeof number);
    return number;
  }
  std::string_view take_text() {
    const std::size_t size = take();
    return {bytes.data() + std::exchange(taken_, taken_ + size), size};
  }

 private:
  std::size_t taken_ = 0;
};

void ColumnBuilder::pool(std::span<ColumnBuilder> columns, const Ranks& ranks, bool has_last_row) {
  if (ranks.is_alone()) {
    return;
  }
  Message message;
  for (ColumnBuilder& column : columns) {
    if (!has_last_row) {
      column.running_sum_.add(std::nan(""));
    }
    column.describe(message);
    // Its own counts come back with the others, so that all ranks add them in one order.
    column.number_count_ = 0;
    column.running_sum_ = {};
    column.missing_ = column.malformed_ = column.truths_ = column.words_ = column.surplus_ = {};
    for (auto& [cell, level] : column.levels_) {
      level.count = 0;
    }
  }
  message.bytes = ranks.join(std::move(message.bytes));
  for (int rank = 0; rank < ranks.size(); ++rank) {
    for (ColumnBuilder& column : columns) {
      column.absorb(message);
    }
  }
}

void ColumnBuilder::describe(Message& message) const {
  message.put(number_count_);
  message.put(padded_digits_);
  message.put(running_sum_);
  for (const Tally* tally : {&missing_, &malformed_, &truths_, &words_, &surplus_}) {
    message.put(tally->count);
    message.put(tally->line);
    message.put_text(tally->cell);
  }
  message.put(levels_.size());
  for (const auto& [cell, level] : levels_) {
    message.put_text(cell);
    message.put(level.count);
  }
}

void ColumnBuilder::absorb(Message& message) {
  number_count_ += message.take();
  padded_digits_ = std::max(padded_digits_, message.take());
  const auto part = message.take<RunningSum>();
  running_sum_ = {std::isnan(part.last) ? running_sum_.last : part.last,
                  running_sum_.sum + part.sum, std::max(running_sum_.largest, part.largest),
                  running_sum_.terms + part.terms};
  for (Tally* tally : {&missing_, &malformed_, &truths_, &words_, &surplus_}) {
    const std::size_t count = message.take();
    const std::size_t line = message.take();
    const std::string_view cell = message.take_text();
    if (count > 0 && (tally->count == 0 || line < tally->line)) {
      tally->line = line;
      tally->cell = cell;
    }
    tally->count += count;
  }
  for (std::size_t left = message.take(); left > 0; --left) {
    const std::string_view cell = message.take_text();
    const std::size_t count = message.take();
    if (Level* level = level_of(cell)) {
      level->count += count;
    } else {
      surplus_.add(cell, words_.count > 0 ? words_.line : malformed_.line);
    }
  }
}

}  // namespace pmqs::host
