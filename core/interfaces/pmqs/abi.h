/* The C boundary between the host and its plugins.
 *
 * Rules for everything below:
 * - A released struct or table never changes. A new ability is a new table with a new name.
 * - Pointers are borrowed for the length of the call, unless a comment says longer.
 * - A call returns PMQS_OK, or writes a message to `error` and returns another status.
 * - One thread uses an object at a time, unless its table says "concurrent".
 * - Functions are numbered from 0, the objective; constraint i is function i + 1.
 * - Matrices are stored by column.
 * The C++ class of the same name as a table states the contract of each call.
 */
#ifndef PMQS_ABI_H
#define PMQS_ABI_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming, performance-enum-size): this is C. */
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PMQS_ABI_VERSION 1

/* ---- Values ---- */

typedef int32_t pmqs_status;
enum { PMQS_OK, PMQS_BAD_INPUT, PMQS_FAILED, PMQS_NOT_FINITE, PMQS_OUT_OF_BUDGET };

/* UTF-8, not terminated. */
typedef struct pmqs_text {
  const char* data;
  int64_t size;
} pmqs_text;

typedef struct pmqs_vector {
  const double* data;
  int64_t size;
} pmqs_vector;

typedef struct pmqs_buffer {
  double* data;
  int64_t size;
} pmqs_buffer;

typedef struct pmqs_samples {
  const uint64_t* data;
  int64_t size;
} pmqs_samples;

/* Receives text, which it copies. */
typedef struct pmqs_sink {
  void* self;
  void (*write)(void* self, pmqs_text text);
} pmqs_sink;

/* `table` returns the table of that name, or null. Each call in a table takes `self` first. */
typedef struct pmqs_object {
  void* self;
  const void* (*table)(void* self, const char* name);
} pmqs_object;

/* ---- The plugin's one export ---- */

typedef struct pmqs_instance {
  pmqs_object object;
  void* owner; /* what `destroy` is given */
} pmqs_instance;

typedef struct pmqs_plugin {
  uint32_t abi; /* PMQS_ABI_VERSION */
  /* `options` is JSON, validated and with defaults filled. `host` outlives the object. */
  pmqs_status (*create)(pmqs_text options, pmqs_object host, pmqs_instance* created,
                        const pmqs_sink* error);
  void (*destroy)(void* owner);
} pmqs_plugin;

#define PMQS_ENTRY_NAME "pmqs_plugin_entry"
typedef const pmqs_plugin* pmqs_entry(void);

/* ---- "host/1" ---- */

enum { PMQS_LOG_DEBUG, PMQS_LOG_INFO, PMQS_LOG_WARNING };

/* A limit of 0 is not set. */
typedef struct pmqs_settings {
  int64_t dimension; /* of x; 0 while the problem is being created */
  uint64_t seed;
  int64_t max_iterations;
  int64_t max_evaluations;
  int64_t pass_size; /* evaluations in one pass; 0 without finite strata */
  double tolerance;
  pmqs_vector start; /* in X0; lives as long as the host; empty until the projector exists */
  pmqs_vector start_multipliers; /* likewise; zeros, unless the start is warm */
  int32_t warm_start;            /* whether the start is the answer to a similar problem */
} pmqs_settings;

typedef struct pmqs_host_1 {
  void (*log)(void* self, int32_t level, pmqs_text line);
  void (*settings)(void* self, pmqs_settings* settings);
  int32_t (*provides)(void* self, pmqs_text capability);
  /* `name` is "data", "estimator", "projector", "curvature", "solver" or "team". The host keeps
   * it. */
  pmqs_status (*part)(void* self, pmqs_text name, pmqs_object* part, const pmqs_sink* error);
  pmqs_status (*create_projector)(void* self, pmqs_text choice, int64_t dimension,
                                  pmqs_object* projector, const pmqs_sink* error);
} pmqs_host_1;

/* ---- "run/1": beside "host/1"; more calls of Host in C++ ---- */

typedef struct pmqs_run_goal {
  int32_t has_default_tolerance;
  double budget_share;
} pmqs_run_goal;

typedef struct pmqs_run_1 {
  void (*goal)(void* self, pmqs_run_goal* goal);
  pmqs_status (*check_limits)(void* self, const pmqs_sink* error);
  pmqs_status (*begin_phase)(void* self, pmqs_text kind, pmqs_text reason, const pmqs_sink* error);
  /* `name` is "hessian" or "cut_solver". The object has "state/1". The caller destroys it. */
  pmqs_status (*create_part)(void* self, pmqs_text name, pmqs_instance* created,
                             const pmqs_sink* error);
  void (*destroy_part)(void* owner);
} pmqs_run_1;

/* ---- "data/1": multiply, add_rows and apply are concurrent ---- */

enum { PMQS_EXP, PMQS_LOG, PMQS_LOG1P };

/* Lives as long as the data. */
typedef struct pmqs_row_set {
  int64_t id;              /* above 0 */
  int64_t size;            /* in the whole data set */
  const uint8_t* contains; /* 0 or 1, by row number */
} pmqs_row_set;

typedef struct pmqs_row_split {
  pmqs_row_set matching;
  pmqs_row_set rest;
} pmqs_row_split;

typedef struct pmqs_data_1 {
  /* Writes to `names` once for each feature. */
  pmqs_status (*feature_names)(void* self, const pmqs_sink* names, const pmqs_sink* error);
  pmqs_status (*all_rows)(void* self, pmqs_row_set* rows, const pmqs_sink* error);
  pmqs_status (*classes)(void* self, pmqs_row_split* split, const pmqs_sink* error);
  pmqs_status (*split)(void* self, pmqs_row_set within, pmqs_text selector, pmqs_row_split* split,
                       const pmqs_sink* error);
  pmqs_status (*column)(void* self, pmqs_text name, pmqs_vector* values, const pmqs_sink* error);
  /* Writes to `names` once for each group. `of_row` lives as long as the data. */
  pmqs_status (*groups)(void* self, pmqs_text column, const pmqs_sink* names,
                        const uint32_t** of_row, const pmqs_sink* error);
  pmqs_status (*largest_squared_norm)(void* self, double* norm, const pmqs_sink* error);
  pmqs_status (*multiply)(void* self, pmqs_samples rows, pmqs_vector x, pmqs_buffer products,
                          const pmqs_sink* error);
  pmqs_status (*add_rows)(void* self, pmqs_samples rows, pmqs_vector weights, pmqs_buffer sum,
                          const pmqs_sink* error);
  pmqs_status (*apply)(void* self, int32_t function, pmqs_buffer values, const pmqs_sink* error);
} pmqs_data_1;

/* ---- "labelled_data/1": beside "data/1". Its arrays live as long as the data. ---- */

#define PMQS_NO_GROUP UINT32_MAX

typedef struct pmqs_labelled_data_1 {
  /* Writes to `names` once for each class. */
  pmqs_status (*labels)(void* self, const pmqs_sink* names, const uint32_t** of_row,
                        const pmqs_sink* error);
  pmqs_status (*find_class)(void* self, pmqs_text name, int64_t* number, const pmqs_sink* error);
  pmqs_status (*class_rows)(void* self, int64_t number, pmqs_row_set* rows, const pmqs_sink* error);
  pmqs_status (*weights)(void* self, pmqs_vector* weights, const pmqs_sink* error);
  /* Writes to `names` once for each group. */
  pmqs_status (*partition)(void* self, pmqs_text by, const pmqs_sink* title, const pmqs_sink* names,
                           const uint32_t** of_row, const pmqs_sink* error);
  pmqs_status (*held_out_rows)(void* self, int64_t* count, const pmqs_sink* error);
} pmqs_labelled_data_1;

/* ---- "matrix_data/1": beside "data/1", and concurrent. Each array has `columns` columns. ---- */

typedef struct pmqs_matrix_data_1 {
  pmqs_status (*multiply)(void* self, pmqs_samples rows, int64_t columns, pmqs_vector x,
                          pmqs_buffer products, const pmqs_sink* error);
  pmqs_status (*add_rows)(void* self, pmqs_samples rows, int64_t columns, pmqs_vector weights,
                          pmqs_buffer sums, const pmqs_sink* error);
} pmqs_matrix_data_1;

/* ---- "oracle/1": concurrent ---- */

#define PMQS_STREAM (-1)        /* as the size of a stratum */
#define PMQS_DETERMINISTIC (-1) /* as the number of a stratum: the part without samples */

typedef struct pmqs_stratum {
  pmqs_text name;
  int64_t size;
  int64_t row_set; /* the id of a pmqs_row_set, or 0 */
} pmqs_stratum;

typedef struct pmqs_constraint {
  pmqs_text name;
  int32_t equality;
  double modulus; /* NaN if unknown */
} pmqs_constraint;

/* Each is NaN if unknown. */
typedef struct pmqs_bounds {
  double objective_modulus;   /* L_0 */
  double constraint_norm;     /* nu_g */
  double constraint_gradient; /* kappa_g */
  double radius;              /* they hold where every |x_j| is at most this */
} pmqs_bounds;

typedef struct pmqs_shape {
  int64_t dimension;
  const pmqs_text* names; /* `dimension` of them, or null */
  const pmqs_constraint* constraints;
  int64_t constraint_count;
  const pmqs_stratum* strata;
  int64_t stratum_count;
  pmqs_bounds bounds;
  pmqs_vector start;   /* may be empty */
  pmqs_text projector; /* JSON, may be empty */
} pmqs_shape;

typedef struct pmqs_shape_sink {
  void* self;
  pmqs_status (*write)(void* self, const pmqs_shape* shape, const pmqs_sink* error);
} pmqs_shape_sink;

typedef struct pmqs_evaluation {
  int64_t functions;
  double* values;    /* one for each function */
  double* gradients; /* dimension by functions */
} pmqs_evaluation;

typedef struct pmqs_oracle_1 {
  pmqs_status (*shape)(void* self, const pmqs_shape_sink* sink, const pmqs_sink* error);
  pmqs_status (*add)(void* self, pmqs_vector x, int64_t stratum, pmqs_samples samples,
                     double weight, pmqs_evaluation sum, const pmqs_sink* error);
  /* May be null. */
  pmqs_status (*polish)(void* self, pmqs_buffer x, const pmqs_sink* error);
} pmqs_oracle_1;

/* ---- "hessians/1": optional beside "oracle/1" ---- */

typedef struct pmqs_hessian_sink {
  void* self;
  pmqs_status (*add_identity)(void* self, int64_t function, double weight, const pmqs_sink* error);
  pmqs_status (*add_diagonal)(void* self, int64_t function, double weight, pmqs_vector diagonal,
                              const pmqs_sink* error);
  pmqs_status (*add_outer)(void* self, int64_t function, double weight, pmqs_vector factor,
                           const pmqs_sink* error);
} pmqs_hessian_sink;

typedef struct pmqs_hessians_1 {
  pmqs_status (*add)(void* self, pmqs_vector x, int64_t stratum, pmqs_samples samples,
                     double weight, const pmqs_hessian_sink* sum, const pmqs_sink* error);
} pmqs_hessians_1;

/* ---- "remainders/1": optional beside "oracle/1", and concurrent ---- */

typedef struct pmqs_remainders_1 {
  pmqs_status (*add)(void* self, pmqs_vector x, pmqs_vector anchor, int64_t stratum,
                     pmqs_samples samples, double weight, pmqs_evaluation sum,
                     const pmqs_sink* error);
} pmqs_remainders_1;

/* ---- "weighted/1": optional beside "oracle/1", and concurrent ---- */

/* The pmqs_evaluation that goes with it has a gradient for each sum, not for each function. */
typedef struct pmqs_weighting {
  int64_t sums;
  const double* weights; /* functions by sums */
  uint64_t training_key; /* 0 for the functions themselves */
} pmqs_weighting;

typedef struct pmqs_weighted_1 {
  pmqs_status (*add)(void* self, pmqs_vector x, int64_t stratum, pmqs_samples samples,
                     double weight, pmqs_weighting weighting, pmqs_evaluation sum,
                     const pmqs_sink* error);
  pmqs_status (*has_training_mode)(void* self, int32_t* found, const pmqs_sink* error);
} pmqs_weighted_1;

/* ---- "call_cost/1": optional beside "oracle/1" and "estimator/1"; Shape::call_cost in C++ ---- */

typedef struct pmqs_call_cost_1 {
  pmqs_status (*samples)(void* self, double* samples, const pmqs_sink* error);
} pmqs_call_cost_1;

/* ---- "margin_model/1": optional beside "remainders/1"; MarginModel in C++ ---- */

typedef struct pmqs_margin_model_1 {
  pmqs_status (*ridge_weight)(void* self, double* weight, const pmqs_sink* error);
} pmqs_margin_model_1;

/* ---- "row_curvatures/1": optional beside "oracle/1", and concurrent; RowCurvatures in C++ ---- */

typedef struct pmqs_row_curvatures_1 {
  pmqs_status (*form)(void* self, int64_t* margins, double* ridge, const pmqs_sink* error);
  /* `curvatures` is samples by margins. */
  pmqs_status (*find)(void* self, pmqs_vector x, pmqs_vector multipliers, int64_t stratum,
                      pmqs_samples samples, double weight, pmqs_buffer curvatures,
                      const pmqs_sink* error);
} pmqs_row_curvatures_1;

/* ---- "figures/1": optional beside "oracle/1" ---- */

typedef struct pmqs_figure_sink {
  void* self;
  pmqs_status (*write)(void* self, pmqs_text section, pmqs_text name, double value,
                       const pmqs_sink* error);
} pmqs_figure_sink;

typedef struct pmqs_figures_1 {
  pmqs_status (*list)(void* self, pmqs_vector x, const pmqs_figure_sink* sink,
                      const pmqs_sink* error);
} pmqs_figures_1;

/* ---- "estimator/1" ---- */

#define PMQS_WHOLE (-1) /* as a batch size: each sample of a finite stratum once */

typedef struct pmqs_batch {
  uint64_t draw;
  const int64_t* sizes; /* one for each stratum */
  int64_t stratum_count;
} pmqs_batch;

typedef struct pmqs_estimator_1 {
  pmqs_status (*shape)(void* self, const pmqs_shape_sink* sink, const pmqs_sink* error);
  pmqs_status (*estimate)(void* self, pmqs_vector x, pmqs_batch batch, pmqs_evaluation estimate,
                          const pmqs_sink* error);
  pmqs_status (*estimate_remainders)(void* self, pmqs_vector x, pmqs_vector anchor,
                                     pmqs_batch batch, pmqs_evaluation estimate,
                                     const pmqs_sink* error);
  pmqs_status (*add_hessians)(void* self, pmqs_vector x, pmqs_batch batch,
                              const pmqs_hessian_sink* sum, const pmqs_sink* error);
  int64_t (*evaluations)(void* self);
} pmqs_estimator_1;

/* ---- "weighted_estimator/1": beside "estimator/1" ---- */

typedef struct pmqs_weighted_estimator_1 {
  pmqs_status (*estimate)(void* self, pmqs_vector x, pmqs_batch batch, int32_t shuffled,
                          pmqs_weighting weighting, pmqs_evaluation estimate,
                          const pmqs_sink* error);
} pmqs_weighted_estimator_1;

/* ---- "shortcut_estimator/1": beside "estimator/1" ---- */

#define PMQS_ROUGH 1u
#define PMQS_KEEPS_MARGINS 2u

typedef struct pmqs_shortcut_estimator_1 {
  uint32_t (*offered)(void* self);
  pmqs_status (*estimate)(void* self, pmqs_vector x, pmqs_batch batch, uint32_t shortcuts,
                          pmqs_evaluation estimate, const pmqs_sink* error);
  pmqs_status (*estimate_remainders)(void* self, pmqs_vector x, pmqs_vector anchor,
                                     pmqs_batch batch, uint32_t shortcuts, pmqs_evaluation estimate,
                                     const pmqs_sink* error);
} pmqs_shortcut_estimator_1;

/* ---- "sparse_estimator/1": beside "estimator/1" ---- */

typedef struct pmqs_sparse_estimator_1 {
  void (*sparsity)(void* self, double* row_entries, double* ridge);
  /* The variables stay valid until the next call. */
  pmqs_status (*support)(void* self, pmqs_batch batch, const int64_t** variables, int64_t* count,
                         const pmqs_sink* error);
  pmqs_status (*estimate)(void* self, pmqs_vector x, pmqs_evaluation estimate,
                          const pmqs_sink* error);
} pmqs_sparse_estimator_1;

/* ---- "block_estimator/1": beside "estimator/1" ---- */

/* `blocks.functions` is the number of functions times that of the blocks. A host with this table
 * also takes witnesses with that many weights. */
typedef struct pmqs_block_estimator_1 {
  pmqs_status (*estimate)(void* self, pmqs_vector x, pmqs_evaluation blocks,
                          const pmqs_sink* error);
} pmqs_block_estimator_1;

/* ---- "hessian_estimator/1": beside "estimator/1"; Estimator::estimate_hessian in C++ ---- */

typedef struct pmqs_hessian_blocks {
  int64_t count; /* 0 if the problem has no row curvatures */
  int64_t size;  /* of each side of a block */
  int64_t rows;  /* that are enough for a block */
  double passes; /* that take as long as forming and factoring all blocks from so many rows */
} pmqs_hessian_blocks;

typedef struct pmqs_row_choice {
  uint64_t draw;
  int64_t rows;          /* in each block, on average */
  double negative_share; /* a factor on each row's curvature that is below 0 */
} pmqs_row_choice;

typedef struct pmqs_hessian_estimator_1 {
  void (*blocks)(void* self, pmqs_hessian_blocks* blocks);
  pmqs_status (*estimate)(void* self, pmqs_vector x, pmqs_vector multipliers, pmqs_batch batch,
                          uint32_t shortcuts, pmqs_row_choice choice, pmqs_buffer blocks,
                          double* ridge, const pmqs_sink* error);
} pmqs_hessian_estimator_1;

/* ---- "team/1" ---- */

typedef struct pmqs_task {
  void* self;
  pmqs_status (*run)(void* self, const pmqs_sink* error);
} pmqs_task;

typedef struct pmqs_team_1 {
  int64_t (*size)(void* self);
  pmqs_status (*work_apart)(void* self, const pmqs_task* task, pmqs_buffer outcome,
                            const pmqs_sink* error);
} pmqs_team_1;

/* ---- "curvature/1" ---- */

/* scalar I + diag(diagonal) + factors diag(weights) factors' + P. All zeros is the zero matrix. */
typedef struct pmqs_symmetric {
  double scalar;
  const double* diagonal; /* n, or null */
  int64_t rank;
  const double* factors; /* n by rank */
  const double* weights; /* rank, of either sign */
  /* P is known by its products: sum += scale P v. Null when there is no such part. */
  pmqs_status (*add_product)(void* self, pmqs_vector v, double scale, pmqs_buffer sum,
                             const pmqs_sink* error);
  void* self;
  double product_norm; /* at least the spectral norm of P */
} pmqs_symmetric;

typedef struct pmqs_curvature_1 {
  pmqs_status (*select)(void* self, pmqs_vector x, pmqs_batch batch, pmqs_symmetric* matrices,
                        int64_t functions, int32_t* objective_given, const pmqs_sink* error);
} pmqs_curvature_1;

/* ---- "hessian/1": HessianModel in C++ ---- */

typedef struct pmqs_hessian_point {
  pmqs_vector x;
  pmqs_vector multipliers;
  int64_t samples;
  int32_t allows_diagonal;
  int32_t is_of_problem;
  pmqs_batch batch;
  uint32_t shortcuts; /* of that batch */
} pmqs_hessian_point;

typedef struct pmqs_accepted_move {
  pmqs_vector step;
  pmqs_vector gradient_change;
  pmqs_vector known_curvatures; /* may be empty */
  double damping;
} pmqs_accepted_move;

typedef struct pmqs_hessian_1 {
  pmqs_status (*reset)(void* self, const pmqs_hessian_point* point, pmqs_vector diagonal,
                       const pmqs_sink* error);
  pmqs_status (*update)(void* self, const pmqs_hessian_point* point, const pmqs_accepted_move* move,
                        const pmqs_sink* error);
  /* What it points to stays valid until the next call. */
  pmqs_status (*matrix)(void* self, pmqs_symmetric* matrix, const pmqs_sink* error);
  /* These two are called only if the plugin provides "hessian.factor". */
  pmqs_status (*whiten)(void* self, int64_t count, pmqs_buffer gradients, const pmqs_sink* error);
  pmqs_status (*unwhiten)(void* self, pmqs_buffer step, const pmqs_sink* error);
} pmqs_hessian_1;

/* ---- "projector/1" ---- */

typedef struct pmqs_projector_1 {
  pmqs_status (*project)(void* self, pmqs_buffer point, const pmqs_sink* error);
  pmqs_status (*diameter)(void* self, double* diameter, const pmqs_sink* error);
  /* May be null: the caller then takes finite differences. */
  pmqs_status (*differentiate)(void* self, pmqs_vector point, pmqs_vector projected,
                               pmqs_buffer direction, const pmqs_sink* error);
} pmqs_projector_1;

/* ---- "polyhedron/1": optional beside "projector/1" ---- */

/* lower <= x <= upper and row_lower <= Ax <= row_upper, where a bound may be infinite. Row i of A
 * has the entries from starts[i] to before starts[i + 1], by rising column. The arrays live as long
 * as the projector. Variables after the first `dimension` are free. */
typedef struct pmqs_polyhedron {
  int64_t dimension; /* 0 if the set is no polyhedron, or does not show itself */
  const double* lower;
  const double* upper;
  int64_t row_count;
  const double* row_lower;
  const double* row_upper;
  const int32_t* starts; /* may be null without rows */
  const int32_t* columns;
  const double* values;
} pmqs_polyhedron;

typedef struct pmqs_polyhedron_1 {
  pmqs_status (*show)(void* self, pmqs_polyhedron* polyhedron, const pmqs_sink* error);
  pmqs_status (*row_multipliers)(void* self, pmqs_vector point, pmqs_buffer multipliers,
                                 const pmqs_sink* error);
} pmqs_polyhedron_1;

/* ---- "solver/1" ---- */

typedef struct pmqs_subproblem {
  pmqs_object domain; /* has "projector/1" */
  pmqs_vector center;
  int64_t constraint_count;         /* p */
  const double* constraint_values;  /* p */
  const double* gradients;          /* n by 1 + p */
  const pmqs_symmetric* curvatures; /* 1 + p */
  const double* multipliers;        /* p */
  const double* penalties;          /* p */
  const uint8_t* equality;          /* p */
  double proximal_weight;
} pmqs_subproblem;

typedef struct pmqs_solve_report {
  int64_t iterations;
  int32_t converged;
} pmqs_solve_report;

typedef struct pmqs_solver_1 {
  pmqs_status (*solve)(void* self, const pmqs_subproblem* subproblem, pmqs_buffer x,
                       pmqs_buffer multipliers, pmqs_solve_report* report, const pmqs_sink* error);
} pmqs_solver_1;

/* ---- "cut_solver/1": optional beside "solver/1" ---- */

typedef struct pmqs_cut {
  int64_t id;             /* names the gradient, within its term, from solve to solve */
  const double* gradient; /* n */
  double error;           /* at least 0 */
  double weight;          /* the solver writes it */
} pmqs_cut;

typedef struct pmqs_cut_term {
  pmqs_cut* cuts;
  int64_t cut_count; /* at least 1 */
} pmqs_cut_term;

typedef struct pmqs_cut_function {
  const pmqs_cut_term* terms;
  int64_t term_count;
  double value;
  /* The rest is for a constraint. */
  int32_t equality; /* it then has one term of one cut */
  double multiplier;
  double penalty;
  double price; /* of a unit of violation, for judging the accuracy */
} pmqs_cut_function;

typedef struct pmqs_cut_subproblem {
  pmqs_object domain; /* has "projector/1" */
  pmqs_vector center;
  pmqs_vector units; /* may be empty */
  const pmqs_cut_function* functions;
  int64_t function_count;
  double proximal_weight;
  double accuracy;
} pmqs_cut_subproblem;

typedef struct pmqs_cut_solver_1 {
  pmqs_status (*solve)(void* self, const pmqs_cut_subproblem* subproblem, pmqs_buffer x,
                       pmqs_buffer multipliers, pmqs_solve_report* report, const pmqs_sink* error);
} pmqs_cut_solver_1;

/* ---- "metric/1" ---- */

typedef struct pmqs_observation {
  int64_t iteration;
  pmqs_vector x;
  pmqs_vector multipliers; /* p */
  const double* values;    /* 1 + p */
  const double* gradients; /* n by 1 + p */
} pmqs_observation;

typedef struct pmqs_metric_1 {
  /* Writes to `names` once for each column. */
  pmqs_status (*columns)(void* self, const pmqs_sink* names, const pmqs_sink* error);
  pmqs_status (*measure)(void* self, const pmqs_observation* observation, pmqs_buffer cells,
                         const pmqs_sink* error);
} pmqs_metric_1;

/* ---- "algorithm/1" ---- */

enum { PMQS_RUNNING, PMQS_CONVERGED, PMQS_FINISHED, PMQS_INFEASIBLE, PMQS_DIVERGED };

typedef struct pmqs_plan {
  int64_t iterations; /* 0 if open-ended */
  double tolerance;   /* 0 if it does not test for convergence */
} pmqs_plan;

typedef struct pmqs_counter_sink {
  void* self;
  pmqs_status (*write)(void* self, pmqs_text name, double value, const pmqs_sink* error);
} pmqs_counter_sink;

typedef struct pmqs_witness_sink {
  void* self;
  pmqs_status (*write)(void* self, pmqs_vector x, pmqs_vector weights, const pmqs_sink* error);
} pmqs_witness_sink;

typedef struct pmqs_algorithm_1 {
  pmqs_status (*plan)(void* self, pmqs_plan* plan, const pmqs_sink* error);
  pmqs_status (*step)(void* self, int32_t* verdict, const pmqs_sink* error);
  pmqs_status (*current)(void* self, pmqs_buffer x, pmqs_buffer multipliers,
                         const pmqs_sink* error);
  pmqs_status (*answer)(void* self, pmqs_buffer x, pmqs_buffer multipliers, const pmqs_sink* error);
  pmqs_status (*remarks)(void* self, const pmqs_sink* reason, const pmqs_counter_sink* counters,
                         const pmqs_sink* error);
  pmqs_status (*witnesses)(void* self, const pmqs_witness_sink* sink, const pmqs_sink* error);
  /* May be null. */
  pmqs_status (*renew)(void* self, const pmqs_sink* error);
} pmqs_algorithm_1;

/* ---- "claim/1": optional beside "algorithm/1" ---- */

/* Its numbers arrive as NaN, and each may stay so. */
typedef struct pmqs_claim {
  int32_t has_converged_answer;
  double gap_estimate;
  double gap_tolerance;
  double stationarity_tolerance;
  double complementarity_tolerance;
  pmqs_buffer constraint_tolerances; /* p */
} pmqs_claim;

typedef struct pmqs_claim_1 {
  pmqs_status (*claim)(void* self, pmqs_claim* claim, const pmqs_sink* error);
} pmqs_claim_1;

/* ---- "steering/1" and "model/1": optional beside "oracle/1" ---- */

typedef struct pmqs_steering_1 {
  pmqs_status (*patience)(void* self, double* passes, const pmqs_sink* error);
  pmqs_status (*steer)(void* self, pmqs_vector x, pmqs_vector multipliers, int32_t verdict,
                       int32_t* changed, const pmqs_sink* error);
  pmqs_status (*unmet)(void* self, pmqs_vector x, const pmqs_sink* sentences,
                       const pmqs_sink* error);
} pmqs_steering_1;

typedef struct pmqs_model_1 {
  pmqs_status (*describe)(void* self, const pmqs_sink* json, const pmqs_sink* error);
} pmqs_model_1;

/* ---- "incumbent/1": optional beside "steering/1" ---- */

typedef struct pmqs_incumbent_1 {
  pmqs_status (*choose_answer)(void* self, pmqs_buffer x, int32_t converged,
                               const pmqs_sink* sentences, const pmqs_sink* error);
} pmqs_incumbent_1;

/* ---- "scorer/1": concurrent; ModelScorer and FeatureRows in C++ ---- */

typedef struct pmqs_feature_rows {
  void* self;
  int64_t count;
  int64_t features;
  pmqs_status (*multiply)(void* self, pmqs_vector x, pmqs_buffer products, const pmqs_sink* error);
  pmqs_status (*copy_row)(void* self, int64_t row, pmqs_buffer features, const pmqs_sink* error);
} pmqs_feature_rows;

typedef struct pmqs_scorer_sizes {
  int64_t weights;
  int64_t scores; /* of each row */
} pmqs_scorer_sizes;

typedef struct pmqs_scorer_1 {
  pmqs_status (*sizes)(void* self, int64_t features, pmqs_scorer_sizes* sizes,
                       const pmqs_sink* error);
  /* `scores` is rows by scores. */
  pmqs_status (*score)(void* self, const pmqs_feature_rows* rows, pmqs_vector weights,
                       pmqs_buffer scores, const pmqs_sink* error);
} pmqs_scorer_1;

/* ---- "state/1": optional beside any role; Resumable in C++ ---- */

/* Here a text may hold any bytes. `save` writes them in one part or more. */
typedef struct pmqs_state_1 {
  pmqs_status (*save)(void* self, const pmqs_sink* bytes, const pmqs_sink* error);
  pmqs_status (*restore)(void* self, pmqs_text bytes, const pmqs_sink* error);
} pmqs_state_1;

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming, performance-enum-size) */

#endif
