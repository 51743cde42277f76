// LIBSVM, IDX, ARFF and gzip.
#include <zlib.h>

#include <cstdlib>
#include <random>

#include "data/loading.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

using namespace std::string_literals;

const std::string label_one = R"("positive": {"column": "label", "in": [1]})";
const std::string two_labels = "\0\0\x08\x01\0\0\0\x02\x07\x01"s;

std::string gzipped(const std::string& content) {
  const ScratchFolder folder;
  gzFile file = gzopen((folder.path() / "packed").c_str(), "wb");
  gzwrite(file, content.data(), content.size());
  gzclose(file);
  return folder.read("packed");
}

/// Two images of one pixel each.
std::string idx_file(char type, const std::string& elements) {
  return "\0\0"s + type + "\x03\0\0\0\x02\0\0\0\x01\0\0\0\x01"s + elements;
}

TEST_CASE("LIBSVM is read in the forms that programs write") {
  const std::string content =
      "# a comment\r\n-1\r\n+1 qid:3 3:0.1 1:2e1 # note\r\n\r\n-1\t2:-4  4:0 ";
  for (const std::string& file :
       {content, gzipped(content), gzipped(content.substr(0, 30)) + gzipped(content.substr(30)),
        gzipped(content.substr(0, 30)) + "\0\0"s + gzipped(content.substr(30)) + "\0\0\0"s}) {
    host::LentData data = load(file, label_one);
    CHECK(data.feature_names() == Names{"1", "2", "3", "4"});
    CHECK(features_of(data) == Rows{{0, 0, 0, 0}, {20, 0, 0.1, 0}, {0, -4, 0, 0}});
    CHECK(members(data, data.classes().matching) == RowNumbers{1});
  }
}

TEST_CASE("A title above LIBSVM rows is skipped, and a header above times is not") {
  const std::string rows = "1 1:2 2:3\n0 2:5\n";
  for (const std::string& file : {"My data\n\n" + rows, "```\n" + rows + "```\n"}) {
    CHECK(features_of(load(file, label_one)) == Rows{{2, 3}, {0, 5}});
  }
  CHECK(load("id in out\n1 8:30 17:00\n").feature_names() == Names{"id", "in=8:30", "out=17:00"});
}

TEST_CASE("LIBSVM features keep their numbers, and an unused label is a feature") {
  const host::LentData data = load("5 0:1 1:2 2:3\n6 2:4\n", R"("drop": ["1"])");
  CHECK(data.feature_names() == Names{"label", "0", "2"});
  CHECK(features_of(data) == Rows{{5, 1, 3}, {6, 0, 4}});
}

TEST_CASE("LIBSVM values of every length are rounded as strtod rounds them") {
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c, cert-msc51-cpp)
  const auto digits = [&](std::size_t count) {
    std::string text(count, '0');
    std::ranges::generate(text, [&] { return static_cast<char>('0' + random() % 10); });
    return text;
  };
  std::string content;
  std::vector<double> expected;
  for (int row = 0; row < 60'000; ++row) {
    std::string value = std::string("-+").substr(random() % 3, 1) + digits(random() % 4);
    value += random() % 8 == 0 ? digits(1 + random() % 9)
                               : "." + std::string(random() % 2 * (random() % 9), '0') +
                                     digits(1 + random() % 20);
    value += random() % 8 == 0 ? "e-" + digits(1) : "";
    expected.push_back(std::strtod(value.c_str(), nullptr));
    content +=
        "1 " + std::string(random() % 10, '0') + "1:" + value + (row % 2 == 0 ? "\n" : " 2:1\n");
  }
  CHECK(load(content).column("1") == VectorView(expected.data(), std::ssize(expected)));
}

TEST_CASE("Lines are whole wherever the reader's buffer ends") {
  const std::string line_end = GENERATE("\n", "\r\n", "\r");
  std::string content;
  for (int row = 0; row < 40'000; ++row) {
    content += "1 1:" + std::to_string(row) + line_end;
  }
  host::LentData data = load(content);
  CHECK(data.column("1") == Vector::LinSpaced(40'000, 0, 39'999));
  CHECK_THAT(refusal(content + "1 x"), mentions("line 40001:"));
}

TEST_CASE("Storage is the narrowest that is exact, in the layout that suits the shape") {
  const auto storage = [](const char* content) { return load(content, label_one).description(); };
  CHECK(storage("1 1:255\n0 2:1\n") == "2 rows, 2 features, dense bytes");
  CHECK(storage("1 1:256\n0 2:-0.5\n") == "2 rows, 2 features, dense floats");
  CHECK(storage("1 1:1\n0 2:16777217\n") == "2 rows, 2 features, dense doubles");
  CHECK(storage("1 1:1\n0 1000000:1\n") == "2 rows, 1000000 features, sparse bytes");
}

TEST_CASE("ARFF is read by its declared types, dense or sparse") {
  const std::string head =
      "% a note\n\n@RELATION 'a b'\n@attribute 'the size' REAL\n@attribute code{2,1}\n"
      "@attribute note string\n@data\n";
  for (const char* rows : {"0,2,'it\\'s, so'\n% between\n4, 1, x % after\n?\t1\t?\n",
                           "{2 \"it's, so\"}\n{0 4, 1 1, 2 x}\n{0 ?,1 1,2 ?}\n"}) {
    const host::LentData data = load(head + rows);
    CHECK(data.feature_names() ==
          Names{"the size", "code=1", "code=2", "note=?", "note=it's, so", "note=x"});
    CHECK(features_of(data) == Rows{{0, 0, 1, 0, 1, 0}, {4, 1, 0, 0, 0, 1}, {2, 1, 0, 1, 0, 0}});
  }
  const std::vector<BadFile> files{
      {head + "1,2\n", "", "line 8: the ARFF row has 2 values for 3 attributes"},
      {head + "1,3,x\n", "", R"("3" is not among the values of the ARFF attribute "code")"},
      {head + "x,1,x\n", "", R"("x" is not a number)"},
      {head + "1,1,x,{2}\n", "", "a weight in braces"},
      {head + "1,1,'x\n", "", "never closed"},
      {head + ",,\n", "", "only commas"},
      {head + "{2 x, 0 1}\n", "", "must rise"},
      {head + "{0 1}\n", "", R"(omits the text "note")"},
      {head, "", "no rows"},
      {"@relation r\n@attribute bag relational\n", "", R"("bag" has the type "relational")"},
      {"@relation r\n@attribute a real\n1\n", "", "and then @data"}};
  for (const BadFile& file : files) {
    CHECK_THAT(refusal(file.content), mentions(file.message));
  }
}

TEST_CASE("ARFF levels are read as they are declared") {
  const std::string file =
      "@relation r\n@attribute a {NA,EU,eu,1,1.0}\n@attribute label {null,1}\n@data\n"
      "NA,null\nEU,1\neu,1\n1,1\n1.0,1\n?,1\nn/a,1\n{}\nEU,?\n";
  host::LentData data = load(file, label_one);
  CHECK(data.feature_names() == Names{"a=1", "a=1.0", "a=?", "a=EU", "a=NA", "a=eu"});
  CHECK(members(data, data.classes().matching) == RowNumbers{1, 2, 3, 4, 5, 6});
  const auto rows_with = [&](const std::string& level) {
    return members(
        data, data.split(data.all_rows(), R"({"column": "a", "in": [")" + level + "\"]}").matching);
  };
  CHECK(rows_with("NA") == RowNumbers{0, 7});
  CHECK(rows_with("?") == RowNumbers{5, 6});
}

TEST_CASE("An ARFF comment may touch a value, and a level may have a percent sign") {
  const std::string head = "@relation r\n@attribute a {5%,9%}%c\n@attribute b ";
  CHECK(features_of(load(head + "real%c\n@data%c\n5%,1.5%c, d\n9%,?% c\n{1 2.5}%c\n")) ==
        Rows{{1, 0, 1.5}, {0, 1, 2}, {1, 0, 2.5}});
  CHECK(load(head + "{x,7%,8%}\n@data\n5%,x%c\n5%,7%\n5%,8%%c\n5%,?%c\n").feature_names() ==
        Names{"a=5%", "b=7%", "b=8%", "b=?", "b=x"});
  CHECK(load(head + "string\n@data\n5%,x%c\n5%,'y%'%c\n").feature_names() ==
        Names{"a=5%", "b=x", "b=y%"});
}

TEST_CASE("A date that a sparse ARFF row omits is the start of 1970") {
  const auto [pattern, date] = GENERATE(
      table<std::string, std::string>({{"", "1970-01-01T00:00:00"},
                                       {"'dd.MM.yy H:mm'", "01.01.70 0:00"},
                                       {R"("d MMM yyyy 'ms' SSS")", "1 Jan 1970 ms 000"}}));
  CHECK(load("@relation r\n@attribute a real\n@attribute d date " + pattern + "\n@data\n{0 1}\n")
            .feature_names() == Names{"a", "d=" + date});
}

TEST_CASE("Sparse ARFF rows among dense ones give the table of dense rows alone") {
  std::mt19937_64 random(2);  // NOLINT(cert-msc32-c, cert-msc51-cpp)
  // Sums of these numbers are exact in any order. The first of each is the one that is omitted.
  const std::vector<Names> values{{"0", "?", "0.5", "300"},
                                  {"p", "q", "?", "r"},
                                  {"0", "16777217", "?", "-1"},
                                  {"0", "1", "2", "4"},
                                  {"0", "1", "?", "1"}};
  std::string dense =
      "@relation r\n@attribute a real\n@attribute b {p,q,r}\n@attribute c real\n"
      "@attribute w real\n@attribute label {0,1}\n@data\n";
  std::string mixed = dense;
  for (int row = 0; row < 300; ++row) {
    std::string cells;
    std::string pairs;
    for (std::size_t k = 0; k < values.size(); ++k) {
      const std::size_t choice = random() % 3 == 0 ? random() % 4 : 0;
      cells += values[k][choice] + " ";
      pairs += choice == 0 ? "" : std::to_string(k) + " " + values[k][choice] + ",";
    }
    dense += cells + "\n";
    mixed += random() % 5 == 0 ? cells + "\n" : "{" + pairs + "}\n";
  }
  const std::string keys =
      label_one + GENERATE("", R"(, "weight": "w")", R"(, "split": {"share": 0.3, "seed": 1})");
  const host::LentData expected = load(dense, keys);
  const host::LentData found = load(mixed, keys);
  CHECK(found.data_set().table().named[0].values.is_sparse());
  CHECK(found.feature_names() == expected.feature_names());
  CHECK(features_of(found) == features_of(expected));
  CHECK(found.data_set().fingerprint() == expected.data_set().fingerprint());
  CHECK(found.data_set().table().gap_counts() == expected.data_set().table().gap_counts());
}

TEST_CASE("A binary format is refused with advice that fits it") {
  CHECK_THAT(refusal("PAR1\x15\x04"), mentions("a Parquet file; save it as CSV") &&
                                          mentions("read_parquet") && !mentions("unpack"));
  CHECK_THAT(refusal(gzipped("X\n\0\0\0\x03"s)), mentions("a data file of R; save it as CSV"));
  CHECK_THAT(refusal("\x28\xB5\x2F\xFD"), mentions("a zstd file; unpack it") && !mentions("CSV"));
  CHECK(load("PAR1,ARROW1\n1,2\n").feature_names() == Names{"PAR1", "ARROW1"});
}

TEST_CASE("Bad LIBSVM files are refused with the line and the cause") {
  const std::string packed = gzipped("1 1:1\n0 1:2\n");
  const std::vector<BadFile> files{
      {"1 1:1\n0 2:1 1:3 2:0\n", "", "sample, line 2: index 2 appears twice"},
      {"1 1:nan\n", "", R"(line 1: "1:nan" is not index:value with a finite number)"},
      {"1 1:1e999\n", "", "finite number"},
      {"1 1:1,5\n", "", R"("1:1,5")"},
      {"1 1:1 2:\n", "", R"("2:")"},
      {"1 1:1 -2:1\n", "", R"("-2:1" is not index:value)"},
      {"1 4000000000:1\n", "", "above the limit"},
      {"1 99999999999999999999:1\n", "", "above the limit"},
      {"1,2 1:1\n", "", R"("1,2" is not a label)"},
      {"yes 1:1\nno 1:2\n", "", R"("yes" is not a label)"},
      {"1:1 2:1\n", "", R"("1:1" is not a label)"},
      {"1 1:1e200\n", "", "too large"},
      {"1 1:1e200\n1 1:1\n", R"("scale": ["standardize"])", "too large"},
      {"1 1:1\n", R"("drop": ["2"])", R"(no column "2"; use "label", or "1" to "1")"},
      {"2 1:1\n4 1:1\n", label_one, "the positive class has no rows"},
      {"2 1:1\n4 1:1\n", label_one, "has 2, 4;"},
      {"1 1:1\n", label_one, "the negative class has no rows"},
      {packed.substr(0, packed.size() - 3), "", "gzip stream is cut off"},
      {packed.substr(0, packed.size() - 8) + "12345678", "", "gzip stream is damaged"},
      {packed + "1 1:3\n", "", "goes on with bytes that are not gzip"},
      {packed + "\0\0\n"s, "", "goes on with bytes that are not gzip"},
      {packed + packed.substr(0, 1), "", "gzip stream is cut off"},
      {"", "", "the file is empty"},
      {"PK\x03\x04", "", "zip archive"},
      {"", R"("file": ".")", "this is a folder"},
      {"", R"("file": "no-such-file")", "no-such-file: cannot open"}};
  for (const BadFile& file : files) {
    CHECK_THAT(refusal(file.content, file.keys), mentions(file.message));
  }
}

TEST_CASE("IDX is read with every element type") {
  const auto pixels = [](char type, const std::string& elements) {
    return features_of(load(gzipped(idx_file(type, elements)), label_one, two_labels));
  };
  CHECK(pixels(0x08, "\x01\xFF") == Rows{{1}, {255}});
  CHECK(pixels(0x09, "\x01\xFF") == Rows{{1}, {-1}});
  CHECK(pixels(0x0B, "\x01\x02\xFF\xFE") == Rows{{258}, {-2}});
  CHECK(pixels(0x0C, "\x01\0\0\x01\xFF\xFF\xFF\xFD"s) == Rows{{16777217}, {-3}});
  CHECK(pixels(0x0D, "\x3F\xC0\0\0\xC0\0\0\0"s) == Rows{{1.5}, {-2}});
  CHECK(pixels(0x0E, "\x3F\xB9\x99\x99\x99\x99\x99\x9A\xC0\0\0\0\0\0\0\0"s) == Rows{{0.1}, {-2}});

  host::LentData data = load(idx_file(0x08, "ab"), label_one, two_labels);
  CHECK(data.feature_names() == Names{"1"});
  CHECK(members(data, data.classes().matching) == RowNumbers{1});
}

TEST_CASE("Bad IDX files are refused with the cause") {
  const auto refused = [](const std::string& file) { return refusal(file, "", two_labels); };
  CHECK_THAT(refused(idx_file(0x08, "a")), mentions("promises 2 rows, but the file holds 1"));
  CHECK_THAT(refused(idx_file(0x08, "abc")), mentions("more than the 2 rows"));
  CHECK_THAT(refused("\0\0\x08\x02\xFF\xFF\xFF\xFF\0\xFF\xFF\xFF"s), mentions("the file holds 0"));
  CHECK_THAT(refused("\0\0\x08\x02\0\0\0\x01\xFF\xFF\xFF\xFF"s), mentions("limit"));
  CHECK_THAT(refused("\0\0\x08\x02\0\0"s), mentions("header is cut off"));
  CHECK_THAT(refused("\0\0\x08\x01\0\0\0\x01z"s), mentions("has 2 labels"));
  CHECK_THAT(refused(idx_file(0x0D, "\0\0\0\0\x7F\xC0\0\0"s)), mentions("row 2, column 1"));
  CHECK_THAT(refused("1 1:1\n"), mentions("remove data.labels_file"));
  CHECK_THAT(refusal(idx_file(0x08, "ab")), mentions("set data.labels_file"));
}

}  // namespace
}  // namespace pmqs::test
