#include <fmt/format.h>

#include <unistd.h>

#include <clocale>
#include <cstdio>
#include <locale>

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

/// What loading writes to standard error.
std::string warnings(std::string_view content, const std::string& keys = "") {
  const ScratchFolder folder;
  std::FILE* file = std::fopen((folder.path() / "log").c_str(), "w");
  const int kept = dup(STDERR_FILENO);
  dup2(fileno(file), STDERR_FILENO);
  const std::string outcome = refusal(content, keys);
  dup2(kept, STDERR_FILENO);
  close(kept);
  std::fclose(file);
  CHECK_THAT(outcome, mentions("accepted: "));
  return folder.read("log");
}

RowNumbers positives(std::string_view content, const std::string& keys) {
  host::LentData data = load(content, keys);
  return members(data, data.classes().matching);
}

std::string positive_b(const std::string& values) {
  return R"("positive": {"column": "b", "in": [)" + values + "]}";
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
      "Sales, May\nExported:,2024,\na,b,c\n1.5,é,-2000\n3,d,4\n",
      "Sales of May 2024\na b c\n1.5 é -2000\n3 d 4\n",
      "Rate:;1.5;\na;b;c\n1,5;é;-2.000\n3;d;4\n",
      "a,b,c\n1.5,é\u200B,-2000\n3,d,4\n",
      "```csv\na,b,c\n1.5,é,-2000\n3,d,4\n```\n",
      "a,b,c\n1.5,é,-2000\n3,d,4\nTotal,,-1996\n\nSource: till,,\n(2 rows)\n",
      "a,b,c\n1.5,é,-2000\n3,d,4\n,TOTAL:,-1996\n",
      "a,b,c\n1.5,\xE9,-2000\n3,d,4\n",
      "a,b,c\n1.5,e\u0301,-2000\n3,d,4\n",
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

TEST_CASE("True and false are numbers, unless the column has other words") {
  CHECK(features_of(load("a,b\nTrue,1.0\n?,FALSE\nfalse,true\n")) ==
        Rows{{1, 1}, {0.5, 0}, {0, 1}});
  CHECK(load("a\ntrue\nfalse\ntrue\nmaybe\n").feature_names() ==
        Names{"a=false", "a=maybe", "a=true"});
  CHECK(positives("a,b\n1,0\n2,1\n", positive_b("true")) == RowNumbers{1});
}

TEST_CASE("Spellings of one value are one level, and codes stay apart") {
  const auto levels = [](const std::string& first, const std::string& second) {
    const std::string file = "a;b\n" + first + ";0.5\n" + second + ";1\n";
    return load(file, R"("text_columns": ["a"], "decimal": ".")").feature_names().size() - 1;
  };
  CHECK(levels("2", "2.0") == 1);
  CHECK(levels("-20", "-2.000000e+01") == 1);
  CHECK(levels("TRUE", "1,0") == 1);
  CHECK(levels("2024-01-31", "2024-01-31T00:00:00.000") == 1);
  CHECK(levels("2024-03-01 00:30:00.50+01:00", "2024-02-29T23:30:00.5Z") == 1);
  CHECK(levels("7", "007") == 2);
  CHECK(levels("1.1", "1.10") == 2);
  CHECK(levels("1000", "1E3") == 2);
  CHECK(levels("9007199254740992.0", "9007199254740993.0") == 2);
  CHECK(levels("2024-01-31", "2024-01-31 00:00:00.001") == 2);
  CHECK(levels("2024-01-31 09:00+01:00", "2024-01-31 09:00-01:00") == 2);
}

TEST_CASE("A decoder gives up the letter that it holds back") {
  CHECK(load("a\nHue", R"("encoding": "windows-1258")").feature_names() == Names{"a=Hue"});
}

TEST_CASE("A second header is named as the cause, and skip_lines passes over the first") {
  const std::string table = "a,b\n5,1\n6,0\n7,0\n";
  for (const std::string codes : {"X1,X2\n", "X1,b\n", "10,20\n"}) {
    CAPTURE(codes);
    CHECK_THAT(refusal(codes + table, positive_b("1")), mentions("set data.skip_lines to 1"));
    CHECK(features_of(load(codes + table, R"("skip_lines": 1)")) == features_of(load(table)));
  }
  CHECK_THAT(refusal("p,q\nr,s\n" + table), mentions("set data.skip_lines to 2"));
  CHECK_THAT(refusal(table + "8,x\n"), !mentions("skip_lines"));
  CHECK_THAT(refusal("\xFF\"\n" + table + "8,x\n", R"("skip_lines": 1)"), mentions("line 6,"));
  CHECK_THAT(refusal(table, R"("skip_lines": 9)"), mentions("only 4 lines; lower data.skip_lines"));
  CHECK(load("7 7\n1 1:2\n", R"("skip_lines": 1)").row_count() == 1);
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
      {"a,b\n\xE4\xE0,2\n", "encoding", R"("windows-1251")", {{1, 2}}},
      {"a|b\n1|\x83\x7C\n", "encoding", R"("cp932")", {{1, 1}}},
      {"a|b\n1|\xB0\x7C\n", "encoding", R"("gbk")", {{1, 1}}},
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
      {"a,b\n1,2\n3,nan\n", R"("missing": "refuse")",
       R"(line 3, column "b" ("nan"): a number is missing)"},
      {"a,b\n1,1e999\n", "", R"(line 2, column "b": "1e999" is not a finite number)"},
      {"a,b\n1,$5\n2,$6\n", "", R"("$5" is not a plain number)"},
      {"a;b\n1.5;2,5\n", "", "another decimal mark"},
      {"a,b\n1,\n2,\n", R"("missing": "refuse")", "the column has no values"},
      {"a,b\n1,?\n2,\n", yes, R"(no row has a label in column "b")"},
      {"a,b,c\n1,2,3\nNote\n4,5,6\n", "", "line 3: the row has 1 of 3 cells"},
      {"a,b,c\nx x,2,3\ny,2,3\nx x\n", "", "line 4: the row has 1 of 3 cells"},
      {"a,b\n1,(2.5)\n", "", "a minus in front"},
      {"a,b\n\xE9,2\n", R"("encoding": "UTF-8")", "line 2: the text is not UTF-8"},
      {"a,b\n1,2\n3,\"x\n4,5\n", "", "line 3: the quote that opens column 2 is never closed"},
      {"a,b\n1,2\n3,\"x\"y\n", "", "line 3: in column 2, text follows the closing quote"},
      {"a,b\nx,y\na,b\n", "", "line 3: the header appears again"},
      {"a,b\n", "", "no rows"},
      {" \n\n", "", "the file is empty"},
      {"a,b\n1,2\n", R"("encoding": "runes")", R"("runes" is unknown)"},
      {"a,b\n1,2\n", R"("drop": ["a", "b"])", "no column is left"},
      {"income,b\n1,2\n", R"("drop": ["incme"])", R"(did you mean "income"?)"},
      {"a,b\n1,Y\n2,N\n", yes, R"(has "N" and "Y")"},
      {"a,b\n1,yes\n2,no\n3,?\n", yes + R"(, "missing": "refuse")",
       R"(line 4, column "b" ("?"): the label is missing)"}};
  for (const BadFile& file : files) {
    CHECK_THAT(refusal(file.content, file.keys), mentions(file.message));
  }
}

TEST_CASE("Western text that is not UTF-8 is read as windows-1252, unless a selector doubts it") {
  const std::string file = "a,b\n1,Oslo\n2,S\xE3o \x80\n3,São €\n4,Krak\xF3w \xB3\n";
  CHECK(positives(file, positive_b(R"("São €")")) == RowNumbers{1, 2});
  CHECK_THAT(warnings(file),
             mentions("line 3: the text is not UTF-8, so it is read as windows-1252"));
  const std::string polish = positive_b(R"("Oslo", "Kraków ł")");
  CHECK_THAT(refusal(file, polish), mentions("set data.encoding"));
  CHECK(positives("a,b\n1,Oslo\n2,Rome\n4,Krak\xF3w \xB3\n",
                  polish + R"(, "encoding": "windows-1250")") == RowNumbers{0, 2});
}

TEST_CASE("Letter case is ignored, and the most frequent spelling is shown") {
  const auto [usual, other] = GENERATE(table<std::string, std::string>({{"yes", "YES"},
                                                                        {"Zürich", "ZU\u0308RICH"},
                                                                        {"Straße", "STRASSE"},
                                                                        {"Łódź", "łÓDŹ"},
                                                                        {"kadın", "KADIN"},
                                                                        {"Việt", "VIỆT"},
                                                                        {"Οδός", "ΟΔΌΣ"},
                                                                        {"Երևան", "ԵՐԵՒԱՆ"},
                                                                        {"İzmir", "I\u0307ZMIR"},
                                                                        {"서a", "\u1109\u1165A"},
                                                                        {"がa", "か\u3099A"},
                                                                        {"Ёлка", "ёЛКА"}}));
  const std::string file = "a,b\n1," + other + "\n2,-x\n3," + usual + "\n4," + usual + "\n";
  CHECK(load(file).feature_names() == Names{"a", "b=-x", "b=" + usual});
  CHECK(positives(file, positive_b('"' + other + '"')) == RowNumbers{0, 2, 3});
  CHECK_THAT(warnings(file), mentions("counts as \"" + usual + '"'));
}

TEST_CASE("Two forms of Unicode are one level, and a Korean name is shown as the file has it") {
  const std::string apart = "\u1109\u1165";
  const std::string file = apart + ",b\n1," + apart + "\n2,서\n3," + apart + "\n4,e\u0301\n";
  for (const std::string keys : {R"("footer": true)", R"("verbatim_columns": ["b"])"}) {
    CHECK(load(file, keys).feature_names() == Names{apart, "b=é", "b=" + apart});
    CHECK(positives(file, keys + "," + positive_b(R"("서")")) == RowNumbers{0, 1, 2});
    CHECK(warnings(file, keys + R"(, "drop": ["서"])").empty());
  }
}

TEST_CASE("In a verbatim column, letter case and NA are levels") {
  const std::string file = "a,b\n1,aa\n2,Aa\n3,NA\n4,?\n";
  const std::string verbatim = R"("verbatim_columns": ["B"])";
  CHECK(load(file).feature_names() == Names{"a", "b=?", "b=Aa"});
  CHECK_THAT(warnings(file), mentions("data.verbatim_columns"));
  CHECK(load(file, verbatim).feature_names() == Names{"a", "b=?", "b=Aa", "b=NA", "b=aa"});
  CHECK(positives(file, verbatim + "," + positive_b(R"("aa", "NA")")) == RowNumbers{0, 2});
  CHECK(load("a\né\ne\n").feature_names() == Names{"a=e", "a=é"});
}

TEST_CASE("Missing numbers take the mean, missing text is one level, and unlabelled rows go") {
  const std::string file = "a,t,e,b\nNA,,,yes\n2,x,,no\n90,y,,?\n ?,n/a,,no\n5,?,,yes\nkg,-,-,\n";
  host::LentData data = load(file, positive_b(R"("yes")"));
  CHECK(data.feature_names() == Names{"a", "t=?", "t=x"});
  CHECK(features_of(data) == Rows{{3.5, 1, 0}, {2, 0, 1}, {3.5, 1, 0}, {5, 1, 0}});
  CHECK(members(data, data.classes().matching) == RowNumbers{0, 3});
  CHECK(members(data, data.split(data.all_rows(), R"({"column": "t", "in": ["NA"]})").matching) ==
        RowNumbers{0, 2, 3});
  CHECK(data.data_set().table().gap_counts() ==
        std::vector<std::pair<std::string, double>>{{"missing_cells", 9}, {"unlabelled_rows", 2}});
  CHECK_THAT(warnings(file, positive_b(R"("yes")")),
             mentions(R"(line 4: rows with no label in column "b" (2 in the file))"));
}

TEST_CASE("Declared words and numbers are missing in every column") {
  const std::string keys = R"("missing_values": ["-", "Unknown", -999, 99.9], )" + positive_b("1");
  for (const char* file :
       {"a,t,b\n2,x,1\n-,UNKNOWN,0\n7,x,-999\n-999.0,-,0\n99.90,-999,1\n4,x,0\nunknown,,\n",
        "a;t;b\n2;x;1\n-;unknown;0\n7;x;-\n-999,0;-;0\n99,9;-999;1\n4;x;0\n",
        "@relation r\n@attribute a real\n@attribute t {x,unknown}\n@attribute b real\n@data\n"
        "2,x,1\n-,unknown,0\n{0 7,2 -999}\n{0 -999,1 -}\n99.9,?,1\n{0 4}\n"}) {
    CAPTURE(file);
    CHECK(features_of(load(file, keys)) ==
          Rows{{2, 0, 1}, {3, 1, 0}, {3, 1, 0}, {3, 1, 0}, {4, 0, 1}});
    CHECK(positives(file, keys) == RowNumbers{0, 3});
  }
  CHECK(load("a,b,c\n1,2,3\nunknown,,\n", R"("missing_values": ["unknown"])").row_count() == 2);
  CHECK(
      load("a\nNA\n-\n", R"("missing_values": ["-"], "verbatim_columns": ["a"])").feature_names() ==
      Names{"a=?", "a=NA"});
  CHECK_THAT(refusal("a\n1\n2\n-\n"), mentions("list it in data.missing_values"));
  CHECK_THAT(refusal("1 1:-9\n", R"("missing_values": [-9])"),
             mentions("remove data.missing_values"));
}

TEST_CASE("Titles and footers are skipped with a warning, and rows like them are kept") {
  const std::string titled = "|1x3 Cross validator\n25, Private, <=50K.\n38, ?, >50K.\n";
  CHECK(load(titled, R"("header": false)").row_count() == 2);
  CHECK_THAT(warnings(titled, R"("header": false)"), mentions("above line 2 is taken for a title"));

  const std::string rows = "name,a,b\np,1,1\np,2,1\np,3,0\np,4,1\np,5,1\np,6,1\n";
  for (const char* footer : {"All,21,5\n", "Total,,7\n", "Mean,3.5,0.8\n", "Made today,,\n"}) {
    CAPTURE(footer);
    CHECK(load(rows + footer).feature_names() == Names{"name=p", "a", "b"});
    CHECK_THAT(warnings(rows + footer), mentions("from line 8 on is taken for totals or notes"));
    CHECK(load(rows + footer, R"("footer": false)").row_count() == 7);
  }
  CHECK(load(rows + "q,21,1\n").row_count() == 7);
  CHECK(load(rows + "Total,1,1\np,1,1\nTotal,2,2\n").row_count() == 9);
  CHECK(load("a,b\ngood,x\naverage,y\n").row_count() == 2);
  CHECK(load("a,b,c,\nx,y,z\nx,y,1\nx,y,z\n").row_count() == 3);
  CHECK(load("day,b\n31.01.2024,1\n").feature_names() == Names{"day=31.01.2024", "b"});
}

TEST_CASE("Identifiers get a warning, and a stray word does not make levels of numbers") {
  std::string file = "id,code,size\n";
  for (int row = 1; row <= 1000; ++row) {
    file += std::to_string(row) + ",c" + std::to_string(row) + "," + std::to_string(3 * row) + "\n";
  }
  CHECK_THAT(warnings(file), mentions(R"("id" looks like an identifier)") &&
                                 mentions(R"("code" looks like an identifier)"));
  CHECK_THAT(warnings("a,b\n1 kg,1\n?,1\n2.5 kg,1\n30 kg,1\n"), mentions(R"(numbers end in "kg")"));
  CHECK(warnings(file, R"("drop": ["id", "code"])").empty());
  CHECK_THAT(refusal(file + "1001,c,big\n"),
             mentions(R"(line 1002, column "size": "big" is not a number)"));
}

TEST_CASE("Recoded labels select the same rows") {
  const auto [no, yes, selected] =
      GENERATE(table<std::string, std::string, std::string>({{"0", "1", "1"},
                                                             {"-1", "+1", "1"},
                                                             {"-1.0", "1.0", R"("+1")"},
                                                             {"1", "2", "2"},
                                                             {"no", "yes", R"("yes")"},
                                                             {"FALSE", "TRUE", R"("true")"}}));
  CHECK(positives(fmt::format("a,b\n5,{0}\n6,{1}\n7,{0}\n", no, yes), positive_b(selected)) ==
        RowNumbers{1});
  CHECK(positives(fmt::format("a,b\n6,{1}\n5,{0}\n7,{0}\n", no, yes), positive_b(selected)) ==
        RowNumbers{0});
}

TEST_CASE("A decimal-comma locale in the process changes nothing") {
  struct CommaLocale {
    struct Marks : std::numpunct<char> {
      [[nodiscard]] char do_decimal_point() const override { return ','; }
    };
    CommaLocale() {
      std::locale::global(std::locale(std::locale::classic(), new Marks));
      std::setlocale(LC_ALL, "de_DE.UTF-8");  // For the C library, where it is installed.
    }
    ~CommaLocale() { std::locale::global(std::locale::classic()); }
  };
  const CommaLocale locale;
  CHECK(features_of(load("a,b\n1.5,2e-1\n")) == Rows{{1.5, 0.2}});
  CHECK(features_of(load("1 1:1.5 2:2e-1\n")) == Rows{{1, 1.5, 0.2}});
  CHECK(load("a\n1.5\n").groups("a").names == Names{"1.5"});
}

}  // namespace
}  // namespace pmqs::test
