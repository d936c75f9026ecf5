#include "tests/support/reading.h"

namespace thalweg::cli {
namespace {

using testing::HasSubstr;

TEST(Table, ReadsTheSameHoweverItWasSaved) {
  for (const char* text : {
           "a,b,y\n1.5,2,3\n-4,1250.25,6\n",
           "a,b,y\r\n1.5,2,3\r-4,1250.25,6",
           "a\tb\ty\n1.5\t2\t3\n-4\t1250.25\t6\n",
           "a|b|y\n1.5|2|3\n-4|1250.25|6\n",
           "  a    b  y\n1.5 \t  2  3 \n -4 1250.25 6\n",
           "a;b;y\n1,5;2;3\n-4;1250,25;6\n",
           "sep=;\na;b;y\n1,5;2;3\n\u22124;1.250,25;6\n",
           "a;b;y\n1,5;2;3\n-4;1\u00A0250,25;6\n",
           "a,b,y\n\"1,5\",2,3\n-4,\"1250,25\",6\n",
           "a,b,y\n1.5,2,3\n-4,\"1,250.25\",6\n",
           "\"a\", \"b\" , \"y\"\n\"1.5\", \" 2\", \"3\"\n-4 , 1250.25, +6\n",
           "a,b,y\n15E-1,2.0,0.3D+01\n-4,1.25025e3,6.\n",
           "a,b,y,\n1.5,2,3,\n\n  \n,,,\n-4,1250.25,6,\n,,,\n",
           ",a,b,y\n0,1.5,2,3\n1,-4,1250.25,6\n",
           ",,,\n,a,b,y\n,1.5,2,3\n,-4,1250.25,6\n",
           "Sales in 2024,,\n,,\na,b,y\n1.5,2,3\n-4,1250.25,6\n",
           "Sales, by \"region\nRows:,2\na,b,y\n1.5,2,3\n-4,1250.25,6\n",
           "Inputs,,Output\na,b,y\n1.5,2,3\n-4,1250.25,6\n",
           "a,b,y\nkg,,EUR\n1.5,2,3\n-4,1250.25,6\n",
           "# a b y\n1.5 2 3\n# checked\n-4 1250.25 6\n",
           "Study 7\n B0 0.25 0.5\n\nData: a b y\n 1.5 2 3\n -4 1250.25 6\n",
           "a,b,y\n1.5,2,3\n-4,1250.25,6\nTotal,1252.25,9\n",
       }) {
    const auto read = ReadFit(text);
    SCOPED_TRACE(text + read.error);
    EXPECT_EQ(RowsOf(read.features), (Rows{{1.5, 2}, {-4, 1250.25}}));
    EXPECT_EQ(read.targets.values, (Numbers{3, 6}));
    EXPECT_EQ(read.names, (Texts{"a", "b"}));
  }
}

TEST(Table, SaysWhatItSkipsAndAssumes) {
  const ReadOptions options{.target = "y"};
  EXPECT_EQ(ReadFit("a,y\n1,2\n", options).notes, "");
  EXPECT_THAT(ReadFit("Title\n\na,y\n1,2\n", options).notes, Says("f:1", "skipped 1 line"));
  EXPECT_THAT(ReadFit("a,y\n1,2\n# 3,4\n", options).notes, Says("f:3", "skipped 1 comment"));
  EXPECT_THAT(ReadFit(",a,y\n0,1,2\n", options).notes, Says("f:1", "left out column 1"));
  EXPECT_THAT(ReadFit("a;y\n1,5;2\n", options).notes, Says("f:2", "decimal mark is a comma"));
  EXPECT_THAT(ReadFit("a,y\n1,2\n3,4\nSum,6\n", options).notes, Says("f:4", "totals"));
  EXPECT_THAT(ReadFit("Y,a\n1,2\n").notes, Says("f:1", "\"Y\" is taken as the target"));
  EXPECT_THAT(ReadFit("1,2\n").notes, Says("f:1", "column 2 is taken as the target"));
}

TEST(Table, RefusesWhatIsAmbiguousOrMissing) {
  const struct {
    const char* text;
    const char* place;
    const char* words;
  } cases[] = {
      {"a,y\n1,2\n,4\n", "f:3", "column \"a\" has no value in this row; --skip-incomplete"},
      {"a,y\nNA,NA\n3,4\n", "f:2", "only \"NA\""},
      {"1,?\n3,4\n", "f:1", "column 2 has no value"},
      {"a,y\n1,2\n#DIV/0!,4\n", "f:3", "#DIV/0!"},
      {"a,b,y\n1,2\n3,4,5\n6,7,8\n", "f:2", "has 2 cells, but the table has 3 columns"},
      {"a,b,y\n1,2,3\n4,5,6,7\n", "f:3", "has 4 cells"},
      {"a,y\n1,5,2\n3,5,4\n", "f:1", "has 2 names, but the rows have 3 cells"},
      {"a,y\n1,2\n3,4\ninf,6\n", "f:4", "\"inf\" in column \"a\" is not a finite number"},
      {"u,inf\nv,2\n", "f:1", "the target \"inf\" is not a finite number"},
      {"a,y\n1,2\n1e999,6\n", "f:3", "not a finite number"},
      {"a,y\nca. 1,2\n3,4\n5,6\n", "f:2", "\"ca. 1\""},
      {"a;y\n1.234;2\n", "f:2", "--decimal point or --decimal comma"},
      {"a,y\n1.234,2\n\"1,234\",2\n", "f:3", "--decimal point or --decimal comma"},
      {"a\ty\n950\t1\n1.200\t2\n1.500\t3\n800\t4\n", "f:3", "--decimal point or --decimal comma"},
      {"a|y\n1|1.200\n2|950\n", "f:3", "\"1.200\" may have decimals or thousands"},
      {"a;y\n1.459 €;2\n", "f:2", "--decimal point or --decimal comma"},
      {"a,y\n5%,1\n6%,2\n7,3\n8%,4\n", "f:4", "\"5%\" and \"7\" differ in their unit"},
      {"a,y\n1,7\n2,5%\n", "f:3", "\"7\" and \"5%\" differ in their unit"},
      {"a,y\n$5,1\n¥1050,2\n€9,3\n", "f:3", "\"$5\" and \"¥1050\" differ in their unit"},
      {"a,y\n1.5,1\n'-4.00,2\n'-3.00,3\n'-2.00,4\n", "f:2", "such as \"'-4.00\""},
      {"a,y\n1,1\n2,2\n'-4,3\n'-4,4\n'-4,5\n", "f:2", "numbers, but also text such as \"'-4\""},
      {"name,town,a,y\nann,Ely,5\nbo,Ely,1,2\ncy,Ely,2,3\n", "f:2", "has 3 cells"},
      {"a;y\n1,5;2\n2.5;3\n", "f:3", "has a decimal point"},
      {"p,q,1,2\nr,s,3,4\n", "f:1", "--drop 1,2"},
      {"a,y\n1,cat\n2,dog\n", "f:2", "--loss logistic"},
      {"a,b\n1,2\n", "f:1", "--target COLUMN"},
      {"y,label,a\n1,2,3\n", "f:1", "--target COLUMN"},
      {"y,2023,2024\n1,2,3\n4,5,6\n", "f:1", "--header 1 or --header none"},
      {"0,1,2\n0.5,0.25,1\n", "f:1", "--header 1 or --header none"},
      {"a,y\nkg,m\n1,2\n", "f:1", "--header LINE"},
      {",y\nEly,ca. 1\nRye,2\n", "f:1", "--header LINE"},
      {"a,y\n", "f", "no row of numbers"},
      {"1\n2\n", "f:1", "no column is left"},
      {" \n", "f", "empty"},
  };
  for (const auto& [text, place, words] : cases) {
    EXPECT_THAT(ReadFit(text).error, Says(place, words)) << text;
  }
}

TEST(Table, ReadsATargetOfYesAndNoAsNumbers) {
  EXPECT_EQ(ReadFit("a,y\n1,yes\n2,no\n").targets.values, (Numbers{1, 0}));
}

TEST(Table, OptionsSettleIt) {
  const auto first = [](const Reading<Dataset>& read) { return RowsOf(read.features).at(0); };
  EXPECT_EQ(first(ReadFit("a;y\n1.234;2\n", {.decimal = DecimalMark::kPoint})), Numbers{1.234});
  EXPECT_EQ(first(ReadFit("a;y\n1.234;2\n", {.decimal = DecimalMark::kComma})), Numbers{1234});
  EXPECT_EQ(first(ReadFit("1,5 2,5\n", {.delimiter = " "})), Numbers{1.5});
  EXPECT_EQ(first(ReadFit("a,y\nkg,m\n1,2\n", {.header = 1})), Numbers{1});
  EXPECT_EQ(first(ReadFit("0,1,2\n0.5,0.25,1\n", {.header = kNoLine})), (Numbers{0, 1}));
  EXPECT_EQ(ReadFit("7,8\ny,2024\n1,2\n", {.header = 2}).names, Texts{"2024"});
  EXPECT_THAT(ReadFit("a,y\n1,2\n", {.header = 9}).error, Says("f:9", "empty"));
}

TEST(Table, SkipsIncompleteRowsOnRequest) {
  const auto read = ReadFit("a,b,y\n1,,2\nNA,3,4\n5\n6,7,8\n",
                            {.skip_incomplete = true, .target = "y", .drop = {"b"}});
  EXPECT_EQ(RowsOf(read.features), (Rows{{1}, {6}}));
  EXPECT_THAT(read.notes, Says("f:3", "skipped 2 incomplete rows"));
}

TEST(Table, KeepsEarlyRowsThatLackAnUnusedCell) {
  EXPECT_EQ(ReadFit("a,b,y\n1,,2\n# later\n3,4,5\n", {.drop = {"b"}}).targets.values,
            (Numbers{2, 5}));
}

TEST(Table, KeepsARowThatIsOnlyCalledTotalOnRequest) {
  const char* text = "firm,a,y\nShell,1,2\nTotal,5,7\n";
  EXPECT_THAT(ReadFit(text, {.drop = {"firm"}}).error, Says("f:3", "--keep-footer"));
  EXPECT_EQ(ReadFit(text, {.keep_footer = true, .drop = {"firm"}}).features.rows, 2);
}

TEST(Table, RefusesAFirstRowOfNumbersThatMayBeNames) {
  for (const char* text : {
           "2019,2020\n1,2\n",
           "2020,2010\n$31000,$45000\n$52000,$48000\n",
           "2019,2020\n1500,2600\n2050,900\n",
           "town,2019,2020\nEly,1,2\nRye,3,4\n",
           "town,2020\nEly,1\nRye,3\n",
           "400,450,520\n0.1,0.2,0.3\n0.4,0.1,0.2\n0.3,0.3,0.1\n",
           "10,20\n0.1,0.2\n0.3,0.5\n0.4,0.7\n",
           "1,2,3\n510,620,580\n700,640,590\n660,610,550\n",
           "0,1\n1.0,2.0\n3.0,5.0\n4.0,1.0\n",
           "0,1,2,3\n1,1,4,2\n",
           ",0,1\n0,5,6\n1,7,8\n",
       }) {
    EXPECT_THAT(ReadFit(text).error, Says("f:1", "--header 1 or --header none")) << text;
  }
}

TEST(Table, ReadsAnOrdinaryFirstRowOfNumbers) {
  for (const char* text : {
           "1,2,3\n4,5,6\n7,8,9\n1,1,2\n",
           "1,2\n2.5,5.1\n3.5,6.9\n4.5,9.2\n",
           "0,2\n50,102\n100,202\n150,302\n",
           "2019,2020\n2003,2011\n1998,2004\n2015,2015\n",
           "2019,7\n2020,8\n2021,6\n2022,9\n",
       }) {
    EXPECT_EQ(ReadFit(text).features.rows, 4) << text;
  }
}

TEST(Categories, AreTheirTextInAnyCase) {
  const auto read = [](const char* text) { return ReadFit(text, {.categorical = {"g"}}); };
  EXPECT_EQ(read("g,y\n3.1,1\n3.10,2\n03,4\n3,9\n").categories[0],
            (Texts{"03", "3", "3.1", "3.10"}));
  EXPECT_EQ(read("g,y\nEly,1\nELY.,2\nRye,4\n").categories[0], (Texts{"Ely", "Rye"}));
  EXPECT_THAT(read("g,y\n3,1\n3.0,2\n").error, HasSubstr("holds both \"3\" and \"3.0\""));
}

TEST(Table, CountsLinesInsideQuotes) {
  const auto read = ReadFit("\"a\n\"\"b\"\", c\",y\n1,2\n3,4\nx,6\n");
  EXPECT_THAT(read.error, Says("f:5", "column \"a\\x0a\"b\", c\""));
}

TEST(Columns, AreChosenByNameNumberOrRange) {
  const char* text = "Größe,b,\"c, d\",W,ЦЕНА\n1,2,3,4,5\n";
  const auto read =
      ReadFit(text, {.target = "цена", .weights = "w", .columns = {"GRO\u0308SSE", "c, d"}});
  EXPECT_EQ(read.names, (Texts{"Größe", "c, d"}));
  EXPECT_EQ(RowsOf(read.features), (Rows{{1, 3}}));
  EXPECT_EQ(read.weights, Numbers{4});
  EXPECT_EQ(read.targets.values, Numbers{5});
  EXPECT_EQ(ReadFit(text, {.target = "1", .drop = {"b,3-4"}}).names, Texts{"ЦЕНА"});
  EXPECT_EQ(ReadFit("1,2,3\n", {.target = "1"}).names, (Texts{"2", "3"}));
  EXPECT_EQ(ReadFit("x,X,z\n1,2,3\n", {.target = "X"}).targets.values, Numbers{2});
}

TEST(Columns, ThatCannotBeMeantAreRefused) {
  const char* text = "a,a,y\n1,-2,3\n";
  EXPECT_THAT(ReadFit(text, {.target = "z"}).error, HasSubstr("are \"a\", \"a\", \"y\""));
  EXPECT_THAT(ReadFit(text, {.target = "4"}).error, HasSubstr("is no column"));
  EXPECT_THAT(ReadFit(text, {.target = "a"}).error, HasSubstr("columns 1 and 2 are both"));
  EXPECT_THAT(ReadFit(text, {.target = "1-2"}).error, HasSubstr("takes one column"));
  EXPECT_THAT(ReadFit(text, {.target = "y", .weights = "3"}).error, HasSubstr("the same column"));
  EXPECT_THAT(ReadFit(text, {.weights = "2"}).error, Says("f:2", "negative"));
}

TEST(Classes, AreAnyTwoLabels) {
  for (const auto& [text, positive] : {std::pair("1,1\n1,0\n1,0\n", "1"),
                                       {"1,2\n1,1\n1,1.0\n", "2"},
                                       {"1,10\n1,9\n1,9\n", "10"},
                                       {"1,+1\n1,-1\n1,-1\n", "+1"},
                                       {"a,y\n1,Yes\n1,no\n1,NO\n", "Yes"}}) {
    const auto read = ReadClasses(text);
    EXPECT_EQ(read.targets.values, (Numbers{1, -1, -1})) << text << read.error;
    EXPECT_EQ(read.targets.positive, positive);
  }
  EXPECT_EQ(ReadClasses("1,no\n1,yes\n").targets.values, (Numbers{-1, 1}));
}

TEST(Classes, BeyondTwoNeedAChoice) {
  const char* text = "1,cat\n2,dog\n3,eel\n";
  EXPECT_THAT(ReadClasses(text).error, Says("f:3", "\"eel\" is a third class"));
  EXPECT_EQ(ReadClasses(text, {.positive = "DOG"}).targets.values, (Numbers{-1, 1, -1}));
  EXPECT_THAT(ReadClasses(text, {.positive = "fox"}).error, HasSubstr("no row has the class"));
  EXPECT_THAT(ReadClasses("1,3.1\n2,3.2\n3,3.10\n").error, Says("f:3", "is a third class"));
  EXPECT_THAT(ReadClasses("1,cat\n2,cat\n").error, HasSubstr("two classes are needed"));
}

TEST(Ratings, HaveAnyIdsInAnyOrder) {
  for (const char* text :
       {"user,film,Rating,time\n10,b,1,99\n9,a,0,99\n10,a,3,99\n",
        "10::a::3::99\n9::a::0::99\n10::b::1::99\n", "9 a 0\n10 b 1\n10 a 3\n"}) {
    const auto read = ReadTriples(text);
    EXPECT_EQ(read.row_ids, (Texts{"9", "10"})) << read.error;
    EXPECT_EQ(read.column_ids, (Texts{"a", "b"}));
    EXPECT_EQ(RowsOf(read.observed), (Rows{{0, 0}, {3, 1}}));
    EXPECT_EQ(read.observed.values.size(), 3);
  }
  EXPECT_EQ(ReadTriples("ann,a,1\nAnn,a,2\n").row_ids, (Texts{"Ann", "ann"}));
  EXPECT_THAT(ReadTriples("u,a,5%\nu,b,7\n").error, Says("f:2", "differ in their unit"));
  EXPECT_THAT(ReadTriples("1,2\n").error, Says("f:1", "three columns"));
}

TEST(Ratings, ThatRepeatNeedARule) {
  const char* text = "u,i,1\nu,j,5\nu,i,2\n";
  EXPECT_THAT(ReadTriples(text).error, Says("f:3", "line 1 has already given this entry"));
  EXPECT_EQ(ReadTriples(text, {.repeats = Repeats::kLast}).observed.values, (Numbers{2, 5}));
  EXPECT_EQ(ReadTriples(text, {.repeats = Repeats::kMean}).observed.values, (Numbers{1.5, 5}));
  EXPECT_EQ(ReadTriples(text, {.repeats = Repeats::kSum}).observed.values, (Numbers{3, 5}));
}

}  // namespace
}  // namespace thalweg::cli
