#include "host/report/trace_file.hpp"

#include <charconv>
#include <fstream>

#include "host/text/csv.hpp"

namespace pmqs::host {
namespace {

/// The cells of the next line, unquoted. Empty unless the line is whole.
std::vector<std::string> read_cells(std::istream& stream) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (char letter = 0; stream.get(letter);) {
    if (letter == '"' && quoted && stream.peek() == '"') {
      cells.back() += static_cast<char>(stream.get());
    } else if (letter == '"') {
      quoted = !quoted;
    } else if (!quoted && letter == '\n') {
      return cells;
    } else if (!quoted && letter == ',') {
      cells.emplace_back();
    } else {
      cells.back() += letter;
    }
  }
  return {};
}

}  // namespace

std::string trace_csv(const Trace& trace) {
  std::string text;
  const auto add_line = [&](const auto& cells, const auto& format) {
    for (const auto& cell : cells) {
      text += format(cell) + ",";
    }
    text.back() = '\n';
  };
  add_line(trace.columns, csv_text);
  for (const auto& row : trace.rows) {
    add_line(row, csv_number);
  }
  return text;
}

std::optional<Trace> read_trace_csv(const std::filesystem::path& file) {
  std::ifstream stream(file, std::ios::binary);
  if (!stream) {
    return std::nullopt;
  }
  Trace trace{read_cells(stream), {}};
  for (std::string& name : trace.columns) {
    if (name.starts_with('\'') && csv_text(name.substr(1)) == csv_text(name)) {
      name.erase(0, 1);  // it guarded a formula
    }
  }
  while (stream.peek() != std::ifstream::traits_type::eof()) {
    std::vector<double>& row = trace.rows.emplace_back();
    for (const std::string& cell : read_cells(stream)) {
      const char* end = cell.data() + cell.size();
      if (std::from_chars(cell.data(), end, row.emplace_back(unmeasured)).ptr != end) {
        return std::nullopt;
      }
    }
    if (row.size() != trace.columns.size()) {
      return std::nullopt;
    }
  }
  return trace;
}

}  // namespace pmqs::host
