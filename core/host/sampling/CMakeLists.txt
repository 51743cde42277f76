pmqs_add_layer(sampling USES data)
target_include_directories(pmqs_sampling SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
pmqs_add_unit(pmqs_sampling all
  block_pass.cpp draws.cpp joined_hessians.cpp kept_margins.cpp rank_team.cpp row_hessian.cpp
  sampled_estimator.cpp sampler.cpp sparse_batch.cpp)
