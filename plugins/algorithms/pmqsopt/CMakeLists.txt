pmqs_add_plugin(pmqsopt pmqsopt.cpp)

# From the bottom up. docs/architecture.md draws the layers.
foreach(layer policy subproblem paper problem model bundle steps descent solves checks stream
    stochastic schedule migration)
  add_subdirectory(${layer})
  target_link_libraries(pmqsopt_plugin PRIVATE pmqsopt_${layer})
endforeach()
