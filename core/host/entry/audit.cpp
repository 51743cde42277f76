#include "host/entry/audit.hpp"

#include <nlohmann/json.hpp>

#include "host/data/data_set.hpp"
#include "host/entry/own_folder.hpp"
#include "host/model/audit.hpp"
#include "host/model_report/model_page.hpp"
#include "host/model_report/model_sheets.hpp"
#include "host/model_report/trained_json.hpp"
#include "host/run/configuration.hpp"
#include "host/text/files.hpp"

namespace pmqs::host {

Audited audit(const RunManifest& manifest, const std::string& column, const Arrays* arrays,
              const std::filesystem::path& folder) {
  const Configuration configuration(manifest);
  const Json problem = parse_own_json(configuration.choice("problem").options);
  if (configuration.data() == nullptr || !problem.value("constraints", Json()).is_array()) {
    configuration.place().refuse(
        R"(has nothing to audit; give it "data", and the problem "classifier" with "constraints")");
  }
  require_own_folder(folder, "an audit");
  const DataOptions options = parse_data_options(*configuration.data());
  const model::Audit found = model::audit_of(
      options, read_labelled_rows(options, arrays), column,
      {problem["constraints"], configuration.place() / "problem.constraints", "mend it"},
      configuration.holdout().confidence);
  Audited audited{report::audit_json(found),
                  report::headline_of(found) + "\n" + report::text_of(report::sections_of(found))};
  if (!folder.empty()) {
    prepare_folder(folder);
    write_file(folder / "audit.json", audited.json);
    report::page_of(found).write(folder);
  }
  return audited;
}

}  // namespace pmqs::host
