// Input beyond the limits, and faults of the surroundings, through the program.

#include <fmt/format.h>
#include <zlib.h>

#include "host/limits.hpp"
#include "support/catch.hpp"
#include "support/command.hpp"

namespace pmqs::test {
namespace {

#ifdef PMQS_SANITIZED
constexpr bool caps_memory = false;  // A sanitizer reserves terabytes.
#else
constexpr bool caps_memory = true;
#endif

/// A folder with small manifests, in which the program runs under caps on time and memory.
class CappedFolder : public ScratchFolder {
 public:
  CappedFolder() {
    write("rows", "1 1:1\n0 2:1\n");
    write("data.json", R"({"data": {"file": "rows", "positive": {"column": "label", "in": [1]}},
                           "problem": "classifier", "stop": {"iterations": 2}})");
    write("qcnp.json", R"({"problem": {"plugin": "qcnp", "n": 3, "p": 2, "N": 4},
                           "stop": {"iterations": 2}})");
    write("study.json", R"({"base": "qcnp.json"})");
  }

  [[nodiscard]] Outcome run(const std::string& arguments, int megabytes = 1200) const {
    const std::string caps =
        caps_memory ? fmt::format("ulimit -t 10; ulimit -v {}", 1024 * megabytes) : "ulimit -t 120";
    return shell(*this, fmt::format(R"(rm -rf out; {}; "$PMQS" {})", caps, arguments));
  }

  [[nodiscard]] std::string refusal(const std::string& arguments) const {
    const Outcome outcome = run(arguments);
    CAPTURE(arguments, outcome.err);
    CHECK(outcome.status == 2);
    return outcome.err;
  }

  [[nodiscard]] std::string refusal_of_rows(std::string_view rows,
                                            const std::string& settings = "") const {
    write("rows", rows);
    return refusal("run data.json " + settings);
  }

  [[nodiscard]] std::string gzipped(std::string_view content) const {
    gzFile stream = gzopen((path() / "packed").c_str(), "wb");
    gzwrite(stream, content.data(), content.size());
    gzclose(stream);
    return read("packed");
  }

  /// Pads the file with zeros, which take no room on disk.
  void write_padded(const std::string& name, std::string_view start, std::size_t size) const {
    std::filesystem::resize_file(write(name, start), size);
  }
};

std::string repeated(std::string_view text, std::size_t count) {
  std::string all;
  for (std::size_t k = 0; k < count; ++k) {
    all += text;
  }
  return all;
}

TEST_CASE("JSON that is too large or too deep is refused") {
  const CappedFolder folder;
  folder.write_padded("large.json", "{", host::most_json_bytes + 1);
  CHECK_THAT(folder.refusal("run large.json"), mentions("large.json is larger than the limit"));
  const std::string deep = std::string(30'000, '[') + std::string(30'000, ']');
  folder.write("deep.json", deep);
  CHECK_THAT(folder.refusal("run deep.json"), mentions("deep.json nests deeper than 64"));
  CHECK_THAT(folder.refusal("run qcnp.json --set 'start=" + deep + "'"),
             mentions("--set start nests deeper than 64"));
  CHECK_THAT(folder.refusal("study study.json --set " + repeated("a.", 30'000) + "a=1"),
             mentions("the key nests deeper than 64"));
}

TEST_CASE("Sizes that a data file only claims cost nothing") {
  using namespace std::string_view_literals;
  const CappedFolder folder;
  CHECK_THAT(folder.refusal_of_rows("1 4000000000:1\n"),
             mentions("rows, line 1") && mentions("above the limit of 67108864"));
  folder.write("labels", "\0\0\x08\x01\0\0\0\x02\0\x01"sv);
  const std::string labels = "--set data.labels_file=labels";
  CHECK_THAT(folder.refusal_of_rows("\0\0\x08\x02\xFF\xFF\xFF\xFF\x04\0\0\0pixels"sv, labels),
             mentions("promises 4294967295 rows, but the file holds 0"));
  CHECK_THAT(folder.refusal_of_rows("\0\0\x08\x03\0\0\0\x02\0\x01\0\0\0\x01\0\0"sv, labels),
             mentions("limit of 67108864 values in a row"));
}

TEST_CASE("A gzip stream that is cut off, or inflates without measure, is refused") {
  const CappedFolder folder;
  const std::string whole = folder.gzipped(repeated("1 1:1\n0 2:1\n", 1000));
  CHECK_THAT(folder.refusal_of_rows(whole.substr(0, whole.size() - 12)),
             mentions("rows: the gzip stream is cut off"));
  // Joined gzip files are one stream, here of 4 GiB.
  const std::string mebibyte = folder.gzipped(std::string((1 << 20) - 1, '#') + "\n");
  CHECK_THAT(folder.refusal_of_rows(whole + repeated(mebibyte, 4096)),
             mentions("rows: the gzip stream inflates to over 128 MiB") && mentions("gunzip"));
}

TEST_CASE("A cell that is not finite is refused by its place") {
  const CappedFolder folder;
  for (const std::string cell : {"nan", "1e999"}) {
    CHECK_THAT(folder.refusal_of_rows("1 1:1\n0 1:" + cell + "\n"),
               mentions("line 2") && mentions(cell));
    CHECK_THAT(folder.refusal_of_rows("label,size\n1,2\n0," + cell + "\n1,3\n",
                                      "--set data.missing=refuse"),
               mentions(R"(line 3, column "size")") && mentions(cell));
  }
}

TEST_CASE("A line that is too long, or has too many cells, is refused") {
  const CappedFolder folder;
  folder.write_padded("rows", "1 1:1\n1 1:", 16 * host::most_line_bytes);
  CHECK_THAT(folder.refusal("run data.json"), mentions("line 2: the line is longer than 256 MiB"));
  CHECK_THAT(folder.refusal_of_rows("label" + repeated(",a", host::most_columns) + "\n",
                                    "--set data.delimiter=,"),
             mentions("line 1: the row has more than the limit of 1000000 cells"));
}

TEST_CASE("A text column with too many levels is refused, unless it is dropped") {
  const CappedFolder folder;
  std::string rows = "label,name,size\n";
  for (std::size_t row = 0; row <= host::most_levels; ++row) {
    rows += fmt::format("{},n{},1\n", row % 2, row);
  }
  CHECK_THAT(folder.refusal_of_rows(rows),
             mentions(R"(line 1000002, column "name")") && mentions("limit of 1000000 levels"));
  // The wrong start ends the run once the data has been accepted.
  CHECK_THAT(folder.refusal(R"(run data.json --set 'data.drop=["name"]' --set 'start=[1,2,3]')"),
             mentions("1000001 rows, 2 features"));
}

TEST_CASE("Too many groups, weights, or variables times functions are refused") {
  const CappedFolder folder;
  const auto rows_in_groups = [](std::size_t groups) {
    std::string rows;
    for (std::size_t row = 0; row < 2 * groups; ++row) {
      rows += fmt::format("{} 1:{} 200000:1\n", row % 2, row / 2);
    }
    return rows;
  };
  const std::string parity =
      R"(--set 'problem.constraints=[{"rate": "demographic_parity", "by": "1", "at_most": 0.1}]')";
  CHECK_THAT(folder.refusal_of_rows(rows_in_groups(host::most_groups + 1), parity),
             mentions("at most 1000 can be groups"));
  CHECK_THAT(folder.refusal_of_rows(rows_in_groups(host::most_groups), parity),
             mentions("times 1343 functions or more is above the limit of 268435456"));
  CHECK_THAT(folder.refusal("run data.json --set problem.hidden=1024"),
             mentions("hidden") && mentions("above the limit of 16777216"));
}

TEST_CASE("Plugin options cannot ask for memory without measure") {
  const CappedFolder folder;
  CHECK_THAT(folder.refusal("run qcnp.json --set problem.n=1e7 --set problem.p=1e7 "
                            "--set problem.N=1e7 --set problem.m=1e7"),
             mentions("lower n, p, m or N"));
  CHECK(folder.run("run qcnp.json --set problem.m=50000").status == 0);

  const std::string batch =
      "run qcnp.json --set algorithm.schedule=practical --set algorithm.batch=";
  CHECK_THAT(folder.refusal(batch + "1e18"), mentions("algorithm.batch"));
  CHECK_THAT(folder.refusal(batch + "1e9 --set curvature=sampled_hessian"),
             mentions("batch") && mentions("above the limit"));
  // Under this cap there is no room for the stacks of 64 threads.
  CHECK(folder.run(batch + "6e5 --threads 64", 100).status == 0);
}

TEST_CASE("A study of too many runs is refused before its grid is expanded") {
  const CappedFolder folder;
  std::string values = "0";
  for (int value = 1; value < 1000; ++value) {
    values += fmt::format(",{}", value);
  }
  folder.write("study.json",
               fmt::format(R"({{"base": "qcnp.json", "grid": {{"start": [{0}], "problem.p": [{0}],
                                                              "problem.instance_seed": [{0}]}}}})",
                           values));
  CHECK_THAT(folder.refusal("study study.json"),
             mentions("asks for 1000000000 runs") && mentions("up to 100000"));
}

TEST_CASE("Running out of memory within the limits is said in words") {
  if (!caps_memory) {
    WARN("SKIPPED: a sanitizer rules out a cap on memory");
    return;
  }
  const CappedFolder folder;
  const auto check_out_of_memory = [&](const std::string& arguments) {
    const Outcome outcome = folder.run(arguments, 200);
    CAPTURE(arguments);
    CHECK(outcome.status == 4);
    CHECK_THAT(outcome.err, mentions("ran out of memory") && !mentions("bad_alloc"));
    return outcome.err;
  };
  folder.write("rows", "1 67000000:1\n0 1:1\n");
  CHECK_THAT(check_out_of_memory("run data.json"), mentions("the highest index is 67000000"));
  check_out_of_memory("run qcnp.json --set problem.n=1e7 --set problem.p=10 --set problem.N=1");
}

TEST_CASE("Each command names a file that is absent, a folder, empty or binary") {
  using namespace std::string_view_literals;
  const CappedFolder folder;
  REQUIRE(folder.run("run data.json --out trained").status == 0);
  folder.write("blank", "");
  folder.write("binary", "\x7F\x01\xFE\0\0\x80\n\x03"sv);
  for (const auto& [file, cause] : {std::pair{"absent", "No such file"},
                                    {"trained", "is a folder"},
                                    {"blank", "is empty"},
                                    {"binary", "is not text"}}) {
    for (const char* command :
         {"run {}", "study {}", "check {}", "predict {} rows", "predict trained/model.json {}",
          "run data.json --set data.file={}"}) {
      CHECK_THAT(folder.refusal(fmt::format(fmt::runtime(command), file)),
                 mentions(file) && mentions(cause));
    }
  }
  CHECK_THAT(folder.refusal("run qcnp.json --set seed"), mentions("has no value"));
  CHECK_THAT(folder.refusal("run qcnp.json --set =1"), mentions("has no key"));
  CHECK_THAT(folder.refusal("run qcnp.json --set problem.instance=/dev/null"),
             mentions("cannot read the file /dev/null"));
}

TEST_CASE("Standard output that is closed or full loses no result, and is reported") {
  const CappedFolder folder;
  // The last is a pipe whose reader has gone.
  const std::string redirection = GENERATE(">&-", ">/dev/full", "3<>pipe >pipe 3<&-");
  CAPTURE(redirection);
  REQUIRE(shell(folder, "mkfifo pipe").status == 0);
  const Outcome outcome = folder.run("run data.json --out trained " + redirection);
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.err, mentions("the summary is lost"));
  for (const std::string command : {"predict trained/model.json rows ", "plugins ", "--help "}) {
    CHECK_THAT(folder.refusal(command + redirection), mentions("cannot write to standard output"));
  }
}

TEST_CASE("A cap on the size of files is reported") {
  const CappedFolder folder;
  const Outcome outcome = shell(folder, R"(ulimit -f 2; "$PMQS" run qcnp.json)");
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, mentions("out/qcnp") && mentions("File too large"));
}

}  // namespace
}  // namespace pmqs::test
