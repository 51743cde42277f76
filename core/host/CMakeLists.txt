# From the bottom up. docs/architecture.md draws the layers.
foreach(layer text kernels ranks data manifest plugins sampling run checkpoint model page
    model_report report entry study check)
  add_subdirectory(${layer})
endforeach()
add_subdirectory(embedding)
