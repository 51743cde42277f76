#include "host/page/sheet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/page/markup.hpp"
#include "host/text/csv.hpp"
#include "host/text/printable.hpp"

namespace pmqs::host::report {
namespace {

Row header_of(const Sheet& sheet) { return {sheet.columns.begin(), sheet.columns.end()}; }

std::string shown(const Cell& cell) {
  const double* number = std::get_if<double>(&cell);
  return number != nullptr ? readable(*number) : std::get<std::string>(cell);
}

std::string html_line(const Row& row, const char* tag) {
  std::string html = "<tr>";
  for (const Cell& cell : row) {
    html += fmt::format("<{0}>{1}</{0}>", tag, escaped(shown(cell)));
  }
  return html + "</tr>\n";
}

}  // namespace

std::string readable(double number) {
  const bool whole = number == std::floor(number) && std::abs(number) < 0x1p53;
  return whole || std::isnan(number) ? csv_number(number) : fmt::format("{:.5g}", number);
}

std::string csv_line(const Row& row) {
  std::string line;
  for (const Cell& cell : row) {
    const double* number = std::get_if<double>(&cell);
    line += number != nullptr ? csv_number(*number) : csv_text(std::get<std::string>(cell));
    line += &cell == &row.back() ? '\n' : ',';
  }
  return line;
}

std::string csv_of(const Sheet& sheet) {
  std::string text = csv_line(header_of(sheet));
  for (const Row& row : sheet.rows) {
    text += csv_line(row);
  }
  return text;
}

std::string html_of(const Sheet& sheet) {
  std::string html = "<div class=\"sheet\"><table>\n" + html_line(header_of(sheet), "th");
  for (const Row& row : sheet.rows) {
    html += html_line(row, "td");
  }
  return html + "</table></div>\n";
}

std::string text_of(const Sheet& sheet) {
  std::vector<Row> rows{header_of(sheet)};
  rows.insert(rows.end(), sheet.rows.begin(), sheet.rows.end());
  std::vector<std::size_t> widths(sheet.columns.size());
  for (const Row& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      widths[k] = std::max(widths[k], letter_count(printable_cell(shown(row[k]))));
    }
  }
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      const std::string cell = printable_cell(shown(row[k]));
      text += "  " + cell + std::string(widths[k] - letter_count(cell), ' ');
    }
    text.erase(text.find_last_not_of(' ') + 1).push_back('\n');
  }
  return text;
}

std::string text_of(std::vector<Section> sections, std::size_t most_rows) {
  std::string text;
  for (auto& [title, sheet, note] : sections) {
    const std::size_t count = sheet.rows.size();
    sheet.rows.resize(std::min(count, most_rows));
    text += "\n" + title + "\n" + text_of(sheet);
    if (count > most_rows) {
      text += fmt::format("  and {} more in result.json\n", count - most_rows);
    }
    text += note.empty() ? "" : "  " + note + "\n";
  }
  return text;
}

}  // namespace pmqs::host::report
