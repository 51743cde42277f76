include(${ROOT}/tests/support/script.cmake)

function(expect_refusal role name words)
  run(${PMQS} new ${role} ${name} EXIT 2)
  expect_in("${printed}" "${words}")
endfunction()

file(WRITE ${SCRATCH}/taken/taken.cpp "my work")
file(WRITE ${SCRATCH}/plain "")
file(CREATE_LINK nowhere ${SCRATCH}/dangling SYMBOLIC)
file(GLOB_RECURSE before LIST_DIRECTORIES true ${SCRATCH}/*)

expect_refusal(solvr mine [[did you mean "solver"]])
expect_refusal(solver class "C++ keyword")
expect_refusal(problem apg "would hide")
expect_refusal(solver taken/mine "is a path")
string(REPEAT x 65 long)
foreach(name .. 2nd "two words" naïve ${long})
  expect_refusal(solver ${name} "start with a letter")
endforeach()
foreach(name taken plain dangling)
  expect_refusal(solver ${name} "exists already")
endforeach()

file(GLOB_RECURSE after LIST_DIRECTORIES true ${SCRATCH}/*)
expect_in("[${after}]" "[${before}]")
file(READ ${SCRATCH}/taken/taken.cpp kept)
expect_in("${kept}" "my work")

# The class may not take the name of a namespace or a macro.
run(${PMQS} new metric EOF)
file(READ ${SCRATCH}/EOF/EOF.cpp source)
expect_in("${source}" "PMQS_EXPORT(EOFMetric)")
