#include "data/loading.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST_CASE("A table reads the same however it was saved") {
  const std::vector<std::string> files{
      "a,b,c\n1.5,é,-2000\n3,d,4\n",
      "\uFEFFa,b,c\r\n1.5,é,-2000\r\n3,d,4",
      "a,b,c\r1.5,é,-2e3\r+3,d,4\r",
      "a\tb\tc\n1.5\té\t-2000\n3\td\t4\n",
      "a|b|c\n1.5|é|-2000\n3|d|4\n",
      "  a   b  c\n1.5   é  -2000 \n  3 \"d\"\t4\n",
      "a , b , c\n 1.5, \"é\" , -2000\n3 ,d ,4\n",
      "\"a\";\"b\";\"c\"\n\"1.5\";\"é\";\"-2000\"\n3;d;4\n",
      "a;b;c\n1,5;é;-2.000\n3;d;4\n",
      "a b c\n1,5 é -2000\n3,0 d 4\n",
      "a,b,c\n1.5,é,\"-2,000\"\n3,d,4\n",
      "a,b,c\n\"1,5\",é,−2 000\n3,d,4\n",
      "sep=;\na;b;c\n1.5;é;-2000\n3;d;4\n",
      "\n\na,b,c\n\n1.5,é,-2000\n,,\n3,d,4\n \n",
      "a,b,c,\n1.5,é,-2000,\n3,d,4\n",
      "Sales of May\na,b,c\n1.5,é,-2000\n3,d,4\n",
      "Sales of May,,\na,b,c\n1.5,é,-2000\n3,d,4\n",
      utf16(u"\uFEFFa\tb\tc\r\n1.5\té\t-2000\r\n3\td\t4\r\n", false),
      utf16(u"\uFEFFa,b,c\n1.5,é,-2000\n3,d,4", true),
      utf16(u"a,b,c\n1.5,é,-2000\n3,d,4", false)};
  for (const std::string& file : files) {
    CAPTURE(file);
    const host::LentData data = load(file);
    CHECK(data.feature_names() == Names{"a", "b=d", "b=é", "c"});
    CHECK(features_of(data) == Rows{{1.5, 0, 1, -2000}, {3, 1, 0, 4}});
  }
}

TEST_CASE("Quoted cells hold delimiters, quotes and line breaks") {
  const std::string file = "a,b\n\"x, \"\"y\"\"\",1\n\"two\r\nlines\",2\n5\" disk,3\n";
  CHECK(load(file).feature_names() == Names{"a=5\" disk", "a=two\nlines", "a=x, \"y\"", "b"});
  CHECK_THAT(refusal(file + "z\n"), mentions("line 6:"));
}

TEST_CASE("Columns are named by position without a header, and repeated names are told apart") {
  CHECK(load("7, x\n8, ?\n", R"("header": false)").feature_names() == Names{"1", "2=?", "2=x"});
  CHECK(load("a,,a\n1,2,3\n").feature_names() == Names{"a", "2", "a (2)"});
  CHECK(load("0,1,2\n5,5,5\n").feature_names() == Names{"0", "1", "2"});
  CHECK(load("Age,b\n1,2\n", R"("drop": ["age"])").feature_names() == Names{"b"});
}

TEST_CASE("A column with more words than numbers is text, and keeps the numbers' spelling") {
  const host::LentData data = load("a,b\n01,1\nx,2\nx,3\n");
  CHECK(data.feature_names() == Names{"a=01", "a=x", "b"});
  CHECK(features_of(data) == Rows{{1, 0, 1}, {0, 1, 2}, {0, 1, 3}});
}

TEST_CASE("The option that a refusal names settles it") {
  struct Doubt {
    std::string content;
    std::string key;
    std::string value;
    Rows features;
  };
  const std::vector<Doubt> doubts{
      {"5,7\n1,2\n", "header", "false", {{5, 7}, {1, 2}}},
      {"5,7\n1,2\n", "header", "true", {{1, 2}}},
      {"a;b\n1,234;2\n", "decimal", R"(",")", {{1.234, 2}}},
      {"a;b\n1,234;2\n", "decimal", R"(".")", {{1234, 2}}},
      {"a;b\n1.234;2\n", "decimal", R"(",")", {{1234, 2}}},
      {"a,b\n\xE9,2\n", "encoding", R"("windows-1252")", {{1, 2}}},
      {"a,b\nNA,1\n2,1\n?,1\n5,1\n,1\n",
       "missing",
       R"("mean")",
       {{3.5, 1}, {2, 1}, {3.5, 1}, {5, 1}, {3.5, 1}}},
      {"a\n2\n4\nmore\n", "text_columns", R"(["a"])", {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}},
      {"a,b\n5%,1\n", "drop", R"(["a"])", {{1}}}};
  for (const Doubt& doubt : doubts) {
    CAPTURE(doubt.content);
    CHECK_THAT(refusal(doubt.content), mentions("data." + doubt.key));
    CHECK(features_of(load(doubt.content, '"' + doubt.key + "\": " + doubt.value)) ==
          doubt.features);
  }
}

TEST_CASE("Bad tables are refused with the place and the cause") {
  const std::string yes = R"("positive": {"column": "b", "in": ["yes"]})";
  const std::vector<BadFile> files{
      {"a,b,c\n1,2,3\n1,2\n", "",
       R"(sample, line 3: the row has 2 of 3 cells, and ends before column "c")"},
      {"a,b\n1,2\n1,2,3\n1,2\n", "", "line 3: the row has 3 cells"},
      {"a,b\n1,2\n3,4\n5,oops\n", "", R"(line 4, column "b": "oops" is not a number)"},
      {"a,b\n1,2\n3,nan\n", "", R"(line 3, column "b" ("nan"): a number is missing)"},
      {"a,b\n1,1e999\n", "", R"(line 2, column "b": "1e999" is not a finite number)"},
      {"a,b\n1,$5\n2,$6\n", "", R"("$5" is not a plain number)"},
      {"a;b\n1.5;2,5\n", "", "another decimal mark"},
      {"a,b\n1,\n2,\n", R"("missing": "mean")", "the column has no values"},
      {"a,b\n1,2\n3,\"x\n4,5\n", "", "line 3: the quote that opens column 2 is never closed"},
      {"a,b\n1,2\n3,\"x\"y\n", "", "line 3: in column 2, text follows the closing quote"},
      {"a,b\nx,y\na,b\n", "", "line 3: the header appears again"},
      {"a,b\n", "", "no rows"},
      {" \n\n", "", "the file is empty"},
      {"a,b\n1,2\n", R"("encoding": "runes")", R"("runes" is unknown)"},
      {"a,b\n1,2\n", R"("drop": ["a", "b"])", "no column is left"},
      {"income,b\n1,2\n", R"("drop": ["incme"])", R"(did you mean "income"?)"},
      {"a,b\n1,Y\n2,N\n", yes, R"(has "N" and "Y")"},
      {"a,b\n1,yes\n2,no\n3,?\n", yes, R"(line 4, column "b" ("?"): the label is missing)"}};
  for (const BadFile& file : files) {
    CHECK_THAT(refusal(file.content, file.keys), mentions(file.message));
  }
}

}  // namespace
}  // namespace pmqs::test
