#include "host/model_report/model_page.hpp"

#include "host/model/trained.hpp"
#include "host/model_report/model_charts.hpp"
#include "host/model_report/model_sheets.hpp"

namespace pmqs::host::report {
namespace {

void add_sections(Page& page, const std::vector<Section>& sections) {
  for (const auto& [title, sheet, note] : sections) {
    page.add_heading(title);
    page.add_sheet(sheet);
    if (!note.empty()) {
      page.add_paragraph(note);
    }
  }
}

}  // namespace

void add_model(Page& page, const model::Trained& trained, std::span<const std::string> names) {
  for (const std::string& warning : trained.warnings) {
    page.add_warning(warning);
  }
  add_sections(page, limit_sections(trained));
  if (const std::vector<RowChart> charts = limit_charts(trained); !charts.empty()) {
    page.add_heading("The limited rates");
    page.add_figures(charts);
  }
  add_sections(page, rate_sections(trained));
  if (const std::vector<RowChart> charts = coefficient_charts(trained, names); !charts.empty()) {
    page.add_heading("The model");
    page.add_figures(charts);
  }
}

}  // namespace pmqs::host::report
