#include "host/page/page.hpp"

#include <fmt/format.h>

#include "host/page/markup.hpp"
#include "host/page/svg.hpp"
#include "host/text/files.hpp"

namespace pmqs::host::report {
namespace {

constexpr const char* head = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 980px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.6em }
h2 { font-size: 1.2em; margin-top: 1.8em }
.sheet, pre { overflow-x: auto; margin: .8em 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .25em 1.3em .25em 0; text-align: left; border-bottom: 1px solid #e4e4e4 }
th { border-color: #333 }
.failed td { background: #fde7e4; color: #9b1c0c; font-weight: 600 }
.failed td:first-child::before, p.failed::before { content: "✗ " }
p.failed { background: #9b1c0c; color: #fff; font-size: 1.1em; font-weight: 600; padding: .7em .9em }
@media (max-width: 600px) {
  td { overflow-wrap: anywhere }
  .wide table, .wide tbody, .wide tr { display: block }
  .wide tr:first-child { display: none }
  .wide tr { margin-bottom: .9em }
  .wide td { display: flex; justify-content: space-between; gap: 1em; padding: .15em .4em; text-align: right }
  .wide td::before { content: attr(title); color: #555; font-weight: 400; white-space: nowrap }
  .wide td:first-child { font-weight: 600; border-color: #333 }
}
.figures { display: flex; flex-wrap: wrap; gap: 24px 32px }
figure { margin: 0; width: 460px; max-width: 100% }
svg { max-width: 100%; height: auto }
figcaption, footer { color: #555; font-size: 13px }
figcaption a { display: inline-block }
aside { border-left: 4px solid #D55E00; background: #fdf3ec; padding: .4em .8em; margin: .6em 0 }
summary { cursor: pointer; margin: .5em 0 }
pre { background: #f6f6f6; padding: .8em; font-size: 13px }
footer { margin-top: 3em }
</style>
)";

std::string folded(std::string_view label, const std::string& html) {
  return fmt::format("<details><summary>{}</summary>\n{}</details>\n", escaped(label), html);
}

}  // namespace

Page::Page(std::string_view title) : html_(head) {
  add_element("title", title);
  add_element("h1", title);
}

void Page::add_element(const char* tag, std::string_view text) {
  html_ += fmt::format("<{0}>{1}</{0}>\n", tag, escaped(text));
}

void Page::add_heading(std::string_view text) { add_element("h2", text); }
void Page::add_paragraph(std::string_view text) { add_element("p", text); }
void Page::add_warning(std::string_view text) { add_element("aside", text); }

void Page::add_verdict(std::string_view text, bool holds) {
  html_ += fmt::format("<p{}>{}</p>\n", holds ? "" : " class=\"failed\"", escaped(text));
}

void Page::add_sheet(const Sheet& sheet) { html_ += html_of(sheet); }

void Page::add_folded(std::string_view label, const Sheet& sheet) {
  html_ += folded(label, html_of(sheet));
}

void Page::add_folded(std::string_view label, std::string_view listing) {
  html_ += folded(label, "<pre>" + escaped(listing) + "</pre>");
}

template <class Figure>
void Page::add_each(std::span<const Figure> figures) {
  html_ += "<div class=\"figures\">\n";
  for (const Figure& figure : figures) {
    std::string stem = file_stem(figure.name);
    for (int copy = 2; figures_.contains(stem); ++copy) {
      stem = fmt::format("{}-{}", file_stem(figure.name), copy);
    }
    figures_[stem] = svg_of(figure);
    html_ += fmt::format(
        "<figure>{0}<figcaption>{1} <a "
        "href=\"figures/{2}.svg\">{2}.svg</a></figcaption></figure>\n",
        figures_[stem], escaped(figure.caption), stem);
  }
  html_ += "</div>\n";
}

void Page::add_figures(std::span<const Plot> plots) { add_each(plots); }
void Page::add_figures(std::span<const RowChart> charts) { add_each(charts); }

void Page::write(const std::filesystem::path& folder) const {
  for (const auto& [stem, svg] : figures_) {
    prepare_folder(folder / "figures");
    write_file(folder / "figures" / (stem + ".svg"), svg);
  }
  write_file(folder / "report.html", html_ + "<footer>pmqs " PMQS_VERSION "</footer>\n</html>\n");
}

}  // namespace pmqs::host::report
