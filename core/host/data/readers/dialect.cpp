#include "host/data/readers/dialect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/data/readers/records.hpp"
#include "host/data/table/missing_values.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

/// In the order in which they win a tie: a comma also marks decimals, and a space pads cells.
constexpr std::string_view delimiters = "\t;|, ";

constexpr std::size_t most_title_rows = 50;

/// The first rows of a file, as one delimiter splits them.
struct Sample {
  struct Row {
    std::size_t line;
    std::size_t width;
    bool is_title;  ///< Words in the first cell and nothing after it.
    bool is_comment;
    bool is_caption;     ///< Begins as "Exported:" does.
    std::size_t filled;  ///< Cells that are not empty.
    std::size_t values;  ///< Numbers, or words such as NA in their place. Known near the top.
    bool begins_with_number;
  };

  char delimiter;
  std::vector<Row> rows;
  std::size_t width = 0;  ///< The most common one.
  double agreement = 0;   ///< The share of rows that have that width, if it is above 1.
  bool needs_point = false;
  bool needs_comma = false;
  std::string doubtful{};  ///< A cell such as "1.234", which is a number by either mark.
};

/// Notes which decimal mark a cell needs. False if the cell seems to hold another delimiter.
bool examine(std::string_view cell, Sample& sample) {
  if (cell.find_first_of(".,;|") == std::string_view::npos) {
    return true;
  }
  const bool by_point = parse_number(cell, Decimal::point).has_value();
  const bool by_comma = parse_number(cell, Decimal::comma).has_value();
  sample.needs_point |= by_point && !by_comma;
  sample.needs_comma |= by_comma && !by_point;
  if (by_point && by_comma && cell.find('.') != std::string_view::npos) {
    sample.doubtful = cell;
  }
  return sample.delimiter != ' ' || by_point || by_comma ||
         cell.find_first_of(",;|") == std::string_view::npos;
}

/// It gives up once the agreement is sure to be below `to_beat`.
Sample take_sample(const Source& source, char delimiter, std::size_t first_line,
                   double to_beat = 0) {
  constexpr std::size_t most_rows = 1000;
  constexpr std::size_t most_cells = 100'000;
  constexpr std::size_t fewest_rows = 10;
  Sample sample{delimiter, {}};
  std::map<std::size_t, std::size_t> rows_by_width;
  const MissingValues declared(source.missing_values, Decimal::unknown);
  const auto is_value = [&](std::string_view cell) {
    return !cell.empty() && (resembles_number(cell) || is_missing(cell) || declared.has_cell(cell));
  };
  Records records(source, delimiter, first_line);
  try {
    for (std::size_t cell_count = 0;
         sample.rows.size() < (cell_count < most_cells ? most_rows : fewest_rows) &&
         records.advance();) {
      const auto cells = records.cells();
      cell_count += cells.size();
      const bool is_alone = std::ranges::all_of(cells.subspan(1), &std::string_view::empty);
      sample.rows.push_back({records.line(), cells.size(), is_alone && !resembles_number(cells[0]),
                             cells[0].starts_with('#'), cells[0].ends_with(':'),
                             cells.size() - std::ranges::count(cells, std::string_view()),
                             static_cast<std::size_t>(sample.rows.size() < most_title_rows
                                                          ? std::ranges::count_if(cells, is_value)
                                                          : 0),
                             resembles_number(cells[0])});
      const auto odd_cells = std::ranges::count_if(
          cells, [&](std::string_view cell) { return !examine(cell, sample); });
      const std::size_t width = odd_cells == 0 ? cells.size() : 1;
      const auto count = static_cast<double>(++rows_by_width[width]);
      if (width == 1 && count > (1 - to_beat) * most_rows + 1) {
        return {delimiter, {}};
      }
    }
  } catch (const InputError&) {
    // The delimiter is wrong, or else the reading itself will meet this fault and report it.
    ++rows_by_width[1];
  }
  std::size_t total = 0;
  std::size_t agreeing = 0;
  for (const auto& [width, count] : rows_by_width) {
    total += count;
    if (count >= agreeing) {
      agreeing = count;
      sample.width = width;
    }
  }
  sample.agreement = sample.width > 1 ? static_cast<double>(agreeing) / total : 0;
  return sample;
}

/// The delimiter that Excel's first line `sep=;` names.
std::optional<char> declared_delimiter(const Source& source) {
  TextLines lines(source);
  if (!lines.advance()) {
    return std::nullopt;
  }
  std::string_view line = lines.line();
  line.remove_prefix(line.starts_with('"') ? 1 : 0);
  return line.size() > 4 && lower_case(line.substr(0, 4)) == "sep=" ? std::optional(line[4])
                                                                    : std::nullopt;
}

Sample best_sample(const Source& source, std::size_t first_line) {
  Sample best = take_sample(source, ',', first_line);
  for (const char delimiter : {'\t', ';', '|', ' '}) {
    Sample sample = take_sample(source, delimiter, first_line, best.agreement);
    const bool wins_tie =
        sample.agreement > 0 && delimiters.find(delimiter) < delimiters.find(best.delimiter);
    if (sample.agreement > best.agreement || (sample.agreement == best.agreement && wins_tie)) {
      best = std::move(sample);
    }
  }
  return best;
}

/// The first row of the table, below any title.
std::vector<Sample::Row>::const_iterator find_table_start(const Sample& sample,
                                                          const Source& source) {
  const bool has_header = source.header.value_or(true);
  const auto& rows = sample.rows;
  // Any text may stand above a row that is surely a header: all words, and above numbers.
  const auto full = std::ranges::find_if(rows, [&](const Sample::Row& row) {
    return row.width == sample.width && 2 * row.filled > row.width &&
           (!row.is_caption || row.filled == row.width);
  });
  if (has_header && rows.end() - full > 1 && full->values == 0 && full[1].values > 0 &&
      std::none_of(rows.begin(), full, [&](const Sample::Row& row) {
        return row.filled == full->filled && !row.is_comment;
      })) {
    return full;
  }
  // A spreadsheet pads a title to the table's width. Above text, that may as well be a row whose
  // other cells are missing, and without it every score would move up.
  const bool may_be_row = source.keeps_empty_rows && !has_header &&
                          std::ranges::none_of(rows, &Sample::Row::begins_with_number);
  return std::ranges::find_if_not(rows, [&](const Sample::Row& row) {
    return row.width == sample.width ? row.is_title && row.width > 2 && !may_be_row
                                     : row.is_title || row.is_comment;
  });
}

/// The line of the last of the rows right below the header that have words where others have
/// numbers; else 0.
std::size_t second_header_line(const Sample& sample) {
  const auto top = std::span(sample.rows).first(std::min(sample.rows.size(), most_title_rows));
  std::size_t line = 0;
  for (std::size_t k = 1; k < top.size(); ++k) {
    if (2 * top[k].filled <= top[k].width || 2 * top[k].values >= top.back().values) {
      break;
    }
    line = top[k].line;
  }
  return line;
}

}  // namespace

void warn_of_title(const std::string& file, std::size_t first_line) {
  log::warning(
      fmt::format("{}: the text above line {} is taken for a title and skipped", file, first_line));
}

void warn_of_blank_line(const std::string& file, std::size_t line) {
  log::warning(fmt::format("{}, line {}: blank lines are not rows, and get no score", file, line));
}

Dialect detect_dialect(const Source& source) {
  const std::optional<char> declared = declared_delimiter(source);
  const std::optional<char> stated = source.delimiter ? source.delimiter : declared;
  const std::size_t first_line = source.skip_lines.value_or(0) + (declared ? 2 : 1);
  Sample sample =
      stated ? take_sample(source, *stated, first_line) : best_sample(source, first_line);

  Dialect dialect{sample.delimiter, source.decimal, first_line};
  const auto table_start = find_table_start(sample, source);
  if (table_start != sample.rows.begin() && table_start != sample.rows.end()) {
    dialect.first_line = table_start->line;
    const auto is_data = [](const Sample::Row& row) { return row.values >= 2; };
    if (std::count_if(sample.rows.cbegin(), table_start, is_data) >= 3) {
      log::warning(fmt::format(
          "{}: another table lies above line {}, and is skipped; to read that one, give it a file "
          "of its own",
          source.file, dialect.first_line));
    } else {
      warn_of_title(source.file, dialect.first_line);
    }
    // Numbers in the title say nothing of the table's decimal mark.
    sample = take_sample(source, dialect.delimiter, dialect.first_line);
  }
  dialect.second_header_line = source.header == false ? 0 : second_header_line(sample);
  if (dialect.decimal == Decimal::unknown && sample.needs_point != sample.needs_comma) {
    dialect.decimal = sample.needs_point ? Decimal::point : Decimal::comma;
  }
  // Semicolons are the custom where points group thousands.
  if (dialect.decimal == Decimal::unknown && dialect.delimiter == ';' && !sample.needs_point &&
      !sample.doubtful.empty()) {
    throw InputError(fmt::format(
        R"({}: "{}" may have a decimal point or grouped thousands; set data.decimal to "." or ",")",
        source.file, sample.doubtful));
  }
  return dialect;
}

}  // namespace pmqs::host
