/* The one export of libpmqs, which runs the host inside another program. C++ has pmqs/solve.hpp.
 * The rules of pmqs/abi.h hold here too. */
#ifndef PMQS_EMBEDDING_H
#define PMQS_EMBEDDING_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming, performance-enum-size): this is C. */
#include "pmqs/abi.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pmqs_progress {
  int64_t iterations;
  double share;             /* of the budget that is spent; 0 without one */
  const pmqs_text* columns; /* of the trace, as many as `latest` has entries */
  pmqs_vector latest;       /* its last row */
} pmqs_progress;

/* What to do with a run that the folder holds already. */
enum { PMQS_REFUSE, PMQS_RESUME, PMQS_OVERWRITE };

typedef struct pmqs_request {
  pmqs_text manifest;  /* JSON; its paths are relative to the working directory */
  pmqs_object problem; /* has "oracle/1"; if `table` is null the manifest names a plugin */
  int32_t threads;     /* 0 for all */
  pmqs_text out;       /* a folder for the result's files; empty for none */
  int32_t existing;    /* PMQS_REFUSE still lets a finished run be repeated */
  /* May be null. Called on the caller's thread about ten times a second; 0 interrupts the run. */
  int32_t (*on_progress)(void* self, const pmqs_progress* progress);
  void* self;
} pmqs_request;

/* Writes the text of result.json to `result`. Fails only if the run cannot start: the rest is told
 * by the result's status, and files that cannot be written by a warning. Calls may be concurrent.
 */
__attribute__((visibility("default"))) pmqs_status pmqs_solve_1(const pmqs_request* request,
                                                                const pmqs_sink* result,
                                                                const pmqs_sink* error);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming, performance-enum-size) */

#endif
