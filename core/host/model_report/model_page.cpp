#include "host/model_report/model_page.hpp"

#include <fmt/format.h>

#include "host/model/audit.hpp"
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

Page page_of(const model::Trained& trained) {
  const model::Label& label = trained.predictor.preprocessing.label;
  Page page(label.at_least ? fmt::format("Predicting {} ≥ {}", label.column, *label.at_least)
            : label.positive.size() == 1
                ? fmt::format("Predicting {} = {}", label.column, label.positive[0])
                : "Predicting " + label.column);
  if (!trained.limits.empty()) {
    page.add_verdict(headline_of(trained),
                     trained.meets_limits() &&
                         std::ranges::all_of(trained.certificates, &model::Certificate::holds));
  }
  return page;
}

Page page_of(const model::Audit& audit) {
  Page page(fmt::format("Audit of {} in {}", audit.column,
                        std::filesystem::path(audit.file).filename().string()));
  page.add_verdict(headline_of(audit),
                   std::ranges::all_of(audit.certificates, &model::Certificate::holds));
  add_sections(page, sections_of(audit));
  page.add_figures(limit_charts(audit.limits, {audit.performance, std::nullopt}, "audited"));
  return page;
}

void add_model(Page& page, const model::Trained& trained, std::span<const std::string> names) {
  for (const std::string& warning : trained.warnings) {
    page.add_warning(warning);
  }
  add_sections(page, limit_sections(trained));
  if (!trained.limits.empty()) {
    page.add_heading("The limited rates");
    std::vector<RowChart> charts = limit_charts(trained.limits, trained.training, "training");
    if (trained.held_out) {
      std::ranges::move(limit_charts(trained.limits, *trained.held_out, "held-out"),
                        std::back_inserter(charts));
    }
    page.add_figures(charts);
  }
  add_sections(page, rate_sections(trained));
  if (const std::vector<RowChart> charts = coefficient_charts(trained, names); !charts.empty()) {
    page.add_heading("The model");
    page.add_figures(charts);
  }
}

}  // namespace pmqs::host::report
