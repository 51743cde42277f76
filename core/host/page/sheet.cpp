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

// On a narrow screen a wide sheet shows each row as a list, in which a cell has its column's name.
std::string html_of(const Sheet& sheet) {
  const bool is_wide = sheet.columns.size() > 3;
  std::string html = fmt::format("<div class=\"sheet{}\"><table>\n<tr>", is_wide ? " wide" : "");
  for (const std::string& name : sheet.columns) {
    html += "<th>" + escaped(name) + "</th>";
  }
  for (std::size_t k = 0; k < sheet.rows.size(); ++k) {
    html += sheet.failed_rows.contains(k) ? "</tr>\n<tr class=\"failed\">" : "</tr>\n<tr>";
    for (std::size_t column = 0; const Cell& cell : sheet.rows[k]) {
      const std::string& name = sheet.columns[column++];
      html += (is_wide ? "<td title=\"" + escaped(name) + "\">" : "<td>") + escaped(shown(cell)) +
              "</td>";
    }
  }
  html += "</tr>\n</table></div>\n";
  return html;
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
