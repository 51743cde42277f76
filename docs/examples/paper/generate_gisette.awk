# Prints a stand-in for gisette in LIBSVM form: 6,000 rows, 5,000 features, 13% of them non-zero,
# with whole values below 1,000. It shares nothing else with gisette. The classes alternate; in the
# first half of the features a value is, one time in four, drawn from the half of the range that
# the class and the feature's parity pick.

# Park and Miller's generator is exact in doubles, so every awk gives the same file.
function uniform() {
  state = state * 48271 % 2147483647
  return state / 2147483647
}

# The distance to the next non-zero feature is geometric.
function gap() {
  return 1 + int(log(uniform()) / log_of_zero_share)
}

BEGIN {
  rows = 6000
  features = 5000
  log_of_zero_share = log(1 - 0.1297)
  state = 2003
  for (row = 0; row < rows; row++) {
    printf "%d", row % 2 ? 1 : -1
    for (feature = gap(); feature <= features; feature += gap()) {
      value = uniform()
      if (feature <= features / 2 && uniform() < 0.25) {
        value = (value + (row + feature) % 2) / 2
      }
      printf " %d:%d", feature, 1 + 999 * value
    }
    print ""
  }
}
