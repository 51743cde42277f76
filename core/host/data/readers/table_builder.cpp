#include "host/data/readers/table_builder.hpp"

#include <fmt/format.h>

#include <map>

#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::vector<std::string> column_names(Cells header, const std::string& file) {
  std::vector<std::string> names;
  std::map<std::string, std::size_t> uses;
  for (const std::string_view cell : header) {
    const std::string given =
        cell.empty() ? std::to_string(names.size() + 1) : with_accents_joined(cell);
    std::string name = given;
    while (!uses.emplace(name, 1).second) {
      name = fmt::format("{} ({})", given, ++uses[given]);
    }
    if (name != given) {
      log::warning(fmt::format(R"({}: column {} repeats the name "{}", so it is called "{}")", file,
                               names.size() + 1, given, name));
    }
    names.push_back(std::move(name));
  }
  return names;
}

}  // namespace

Heading::Heading(Cells header, const Source& source)
    : names(column_names(header, source.file)), readings(header.size(), Reading::detected) {
  Table outline{source.file, 0, std::vector<Column>(names.size()), nullptr};
  for (std::size_t k = 0; k < names.size(); ++k) {
    outline.named[k].name = names[k];
  }
  for (const std::string& name : source.text_columns) {
    readings[outline.position(name, "data.text_columns")] = Reading::text;
  }
  for (const std::string& name : source.verbatim_columns) {
    readings[outline.position(name, "data.verbatim_columns")] = Reading::verbatim;
  }
  if (source.label_column) {
    label = outline.position(*source.label_column, source.label_key);
  }
}

TableBuilder::TableBuilder(const Source& source, const Heading& heading, Decimal decimal)
    : source_(source), heading_(heading) {
  for (std::size_t k = 0; k < heading.names.size(); ++k) {
    columns_.emplace_back(heading.names[k], decimal, heading.readings[k], source);
  }
}

void TableBuilder::add(Cells cells, std::size_t line) {
  const std::size_t label = heading_.label.value_or(cells.size());
  if (admit(label < cells.size() ? cells[label] : std::string_view(), line)) {
    hold(SplitLine{cells, width()}, line);
  }
}

void TableBuilder::add(PlainLine row, std::size_t line) {
  if (admit(heading_.label ? cell_of(row, *heading_.label, width()) : std::string_view(), line)) {
    hold(row, line);
  }
}

void TableBuilder::add(const SparseRow& row, std::size_t line) {
  std::string_view label;
  if (heading_.label) {
    const auto given = std::ranges::find(row, *heading_.label, &SparseRow::value_type::first);
    label = given == row.end() ? heading_.omitted[*heading_.label] : given->second;
  }
  if (!admit(label, line)) {
    return;
  }
  if (!pieces_.is_empty()) {
    pieces_.flush();
  }
  for (const auto& [column, cell] : row) {
    fill_up(column);
    columns_[column].add(cell, line);
  }
  sparse_lines_.push_back(line);
  ++kept_count_;
}

bool TableBuilder::admit(std::string_view label, std::size_t line) {
  if (heading_.label && columns_[*heading_.label].lacks_value(label)) {
    first_unlabelled_ = unlabelled_count_++ == 0 ? line : first_unlabelled_;
    return false;
  }
  last_line_ = line;
  return source_.keeps(row_count_++);
}

template <class Row>
void TableBuilder::hold(const Row& row, std::size_t line) {
  end_sparse_rows();
  pieces_.hold(row, line);
  ++kept_count_;
}

void TableBuilder::fill_up(std::size_t column) {
  if (const std::size_t lacking = kept_count_ - columns_[column].own_count(); lacking > 0) {
    columns_[column].add_omitted(heading_.omitted[column],
                                 sparse_lines_[sparse_lines_.size() - lacking], lacking);
  }
}

void TableBuilder::end_sparse_rows() {
  for (std::size_t column = 0; !sparse_lines_.empty() && column < width(); ++column) {
    fill_up(column);
  }
  sparse_lines_.clear();
}

bool TableBuilder::has_had(std::size_t column, std::string_view word) {
  std::pair key(column, std::string(word));
  if (known_words_.contains(key)) {
    return true;
  }
  pieces_.flush();
  return source_.ranks.any(columns_[column].has_had(word)) &&
         known_words_.insert(std::move(key)).second;
}

bool TableBuilder::has_numbers(std::size_t column) {
  pieces_.flush();
  return source_.ranks.any(columns_[column].has_numbers());
}

void TableBuilder::close() {
  end_sparse_rows();
  pieces_.flush();
  ColumnBuilder::pool(columns_, source_.ranks, row_count_ > 0 && source_.keeps(row_count_ - 1));
}

Table TableBuilder::finish() && {
  const std::string& file = source_.file;
  if (heading_.label && unlabelled_count_ > 0) {
    const std::string& label = heading_.names[*heading_.label];
    if (row_count_ == 0) {
      throw InputError(fmt::format(R"({}: no row has a label in column "{}"; check {})", file,
                                   label, source_.label_key));
    }
    log::warning(fmt::format(
        R"({}: rows with no label in column "{}" ({} in the file) are left out; if NA or the like is a class, list the column in data.verbatim_columns)",
        source_.place_of(first_unlabelled_), label, unlabelled_count_));
  }
  if (row_count_ == 0) {
    throw InputError(fmt::format("{}: the file has a header but no rows; check data.file", file));
  }
  Table table{file, kept_count_, {}, nullptr};
  table.rows_elsewhere = row_count_ - kept_count_;
  table.unlabelled_count = unlabelled_count_;
  for (ColumnBuilder& column : columns_) {
    table.named.push_back(std::move(column).finish(source_));
  }
  return table;
}

}  // namespace pmqs::host
