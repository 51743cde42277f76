# Fails if a file in FOLDER includes a header of a layer that is not in the list ALLOWED.
cmake_minimum_required(VERSION 3.22)

file(GLOB_RECURSE files ${FOLDER}/*.cpp ${FOLDER}/*.hpp)
foreach(file IN LISTS files)
  file(STRINGS ${file} includes REGEX "^ *# *include" ENCODING UTF-8)
  foreach(line IN LISTS includes)
    if(line MATCHES "\\.\\./")
      message(SEND_ERROR "${file}:\n  ${line}\nName the header by a path that begins with ${PARENT}/.")
    elseif(line MATCHES "[\"<]${PARENT}/([^/]+)/" AND NOT CMAKE_MATCH_1 IN_LIST ALLOWED)
      list(JOIN ALLOWED ", " names)
      message(SEND_ERROR "${file}:\n  ${line}\nThis layer may use only: ${names}. "
        "Move the code up, or hand the value down; see docs/architecture.md.")
    endif()
  endforeach()
endforeach()
