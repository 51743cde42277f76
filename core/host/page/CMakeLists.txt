pmqs_add_layer(page USES text)
pmqs_add_unit(pmqs_page all COLD
  axis.cpp markup.cpp page.cpp row_chart.cpp sheet.cpp styles.cpp svg.cpp svg_parts.cpp)
