/* A problem in plain C: minimise the mean of (x - s)^2 / 2 over s = 0 ... 9, subject to x <= 3. */
#include <math.h>
#include <string.h>

#include "abi_1/abi.h"

static pmqs_text text(const char* letters) {
  return (pmqs_text){letters, (int64_t)strlen(letters)};
}

static pmqs_status shape(void* self, const pmqs_shape_sink* sink, const pmqs_sink* error) {
  (void)self;
  const pmqs_constraint ceiling = {.name = text("ceiling")};
  const pmqs_stratum digits = {.name = text("digits"), .size = 10};
  const pmqs_shape sent = {.dimension = 1,
                           .constraints = &ceiling,
                           .constraint_count = 1,
                           .strata = &digits,
                           .stratum_count = 1,
                           .bounds = {NAN, NAN, NAN, NAN}};
  return sink->write(sink->self, &sent, error);
}

static pmqs_status add(void* self, pmqs_vector x, int64_t stratum, pmqs_samples samples,
                       double weight, pmqs_evaluation sum, const pmqs_sink* error) {
  (void)self;
  (void)error;
  if (stratum == PMQS_DETERMINISTIC) {
    sum.values[1] += x.data[0] - 3;
    sum.gradients[1] += 1;
  }
  for (int64_t k = 0; k < samples.size; ++k) {
    const double gap = x.data[0] - (double)samples.data[k];
    sum.values[0] += weight * gap * gap / 2;
    sum.gradients[0] += weight * gap;
  }
  return PMQS_OK;
}

static const void* table(void* self, const char* name) {
  (void)self;
  static const pmqs_oracle_1 oracle = {.shape = shape, .add = add};
  return strcmp(name, "oracle/1") == 0 ? &oracle : NULL;
}

static pmqs_status create(pmqs_text options, pmqs_object host, pmqs_instance* created,
                          const pmqs_sink* error) {
  (void)options;
  (void)error;
  const pmqs_host_1* services = host.table(host.self, "host/1");
  services->log(host.self, PMQS_LOG_WARNING, text("hello from C"));
  *created = (pmqs_instance){.object = {.table = table}};
  return PMQS_OK;
}

static void destroy(void* owner) { (void)owner; }

const pmqs_plugin* pmqs_plugin_entry(void) {
  static const pmqs_plugin plugin = {PMQS_ABI_VERSION, create, destroy};
  return &plugin;
}
