#include <random>

#include "tests/support/reading.h"

namespace thalweg::cli {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

TEST(Libsvm, ReadsEveryDialect) {
  for (const char* text : {
           "3 1:0.5 3:2\n-1\n4 2:7\n",
           "3 0:0.5 2:2\n-1\n4 1:7\n",
           "# made, by hand\n3 qid:1 3:2 1:.5 # first\n\n-1 qid:1\n+4\tqid:2\t2:7 \r\n",
           "2 3 3\n3 1:0.5 3:2\n-1\n4 2:7",
       }) {
    const auto read = ReadFit(text);
    EXPECT_EQ(RowsOf(read.features), (Rows{{0.5, 0, 2}, {0, 0, 0}, {0, 7, 0}}))
        << text << read.error;
    EXPECT_EQ(read.targets.values, (Numbers{3, -1, 4}));
  }
  EXPECT_THAT(ReadFit("2 1 1\n3 1:1\n").notes, Says("f:1", "skipped \"2 1 1\""));
  EXPECT_THAT(ReadFit("3 1:1\n4 0:1\n").notes, Says("f:2", "count from 0"));
  EXPECT_EQ(ReadClasses("ham 1:1\nspam 1:2\n").targets.values, (Numbers{-1, 1}));
}

TEST(Libsvm, KeepsTheNumbersOfChosenColumns) {
  const auto read = ReadFit("3 1:5 2:6 4:7\n4 3:8 4:9\n", {.weights = "4", .drop = {"1"}});
  EXPECT_EQ(RowsOf(read.features), (Rows{{6, 0}, {0, 8}}));
  EXPECT_EQ(read.names, (Texts{"2", "3"}));
  EXPECT_EQ(read.weights, (Numbers{7, 9}));
}

TEST(Libsvm, NamesTheFaultyLine) {
  for (const auto& [row, words] : {std::pair("1 2:x", "\"2:x\""),
                                   {"1 2:nan", "finite"},
                                   {"1 2 3", "INDEX:VALUE"},
                                   {"1 2:1 2:1", "index 2 comes twice"},
                                   {"1 -2:1", "index -2"},
                                   {"1 4000000000:1", "index 4000000000"},
                                   {"1:1 2:1", "not a label"}}) {
    EXPECT_THAT(ReadFit("1 1:1\n"s + row).error, Says("f:2", words));
  }
}

TEST(Libsvm, IsNotSeenInTimesOfDay) {
  EXPECT_EQ(ReadFit("mon 12:30 1 2\ntue 12:45 3 4\n", {.drop = {"1-2"}}).targets.values,
            (Numbers{2, 4}));
}

std::string Market(const std::string& rest) { return "%%MatrixMarket matrix " + rest; }

TEST(MatrixMarket, ReadsEveryForm) {
  const std::pair<const char*, Rows> cases[] = {
      {"coordinate real general\n% c\n\n2 3 2\n2 3 .5\n1 1 1D1\n", {{10, 0, 0}, {0, 0, 0.5}}},
      {"COORDINATE Integer Symmetric\n2 2 2\n1 1 3\n2 1 4\n", {{3, 4}, {4, 0}}},
      {"coordinate real symmetric\n2 2 1\n1 2 4\n", {{0, 4}, {4, 0}}},
      {"coordinate real skew-symmetric\n2 2 1\n2 1 5\n", {{0, -5}, {5, 0}}},
      {"coordinate pattern general\n1 2 1\n1 2\n", {{0, 1}}},
      {"coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", {{0, 1}, {1, 1}}},
      {"coordinate real general\n1 2 0\n", {{0, 0}}},
      {"array real general\n2 3\n1\n2\n3\n4\n5\n6\n", {{1, 3, 5}, {2, 4, 6}}},
      {"array integer symmetric\n2 2\n1\n2\n3\n", {{1, 2}, {2, 3}}},
      {"array real skew-symmetric\n3 3\n1\n2\n3\n", {{0, -1, -2}, {1, 0, -3}, {2, 3, 0}}},
  };
  for (const auto& [text, rows] : cases) {
    const auto read = ReadMatrix(Market(text));
    EXPECT_EQ(RowsOf(read.features), rows) << text << read.error;
  }
}

TEST(MatrixMarket, NamesTheFaultyLine) {
  const struct {
    const char* text;
    const char* place;
    const char* words;
  } cases[] = {
      {"coordinate complex general\n1 1 1\n1 1 1 0\n", "f:1", "\"complex\""},
      {"array pattern general\n1 1\n", "f:1", "\"pattern\""},
      {"coordinate real general\n", "f:1", "size line"},
      {"coordinate real general\n2 2\n", "f:2", "rows, columns and entries"},
      {"coordinate real symmetric\n2 3 0\n", "f:2", "square"},
      {"coordinate real general\n2 2 2\n1 1 1\n", "f:2", "promises 2 values, but the file has 1"},
      {"coordinate real general\n2 2 1\n0 1 1\n", "f:3", "outside"},
      {"coordinate real general\n2 2 1\n1 1\n", "f:3", "a finite number"},
      {"coordinate real skew-symmetric\n2 2 1\n1 1 1\n", "f:3", "diagonal"},
      {"coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "f:4", "--repeats"},
      {"array real general\n1 1\n1\n2\n", "f:2", "the file has 2"},
      // None of these may be allocated.
      {"array real general\n2000000000 10000000\n1\n", "f:2", "the file has 1"},
      {"coordinate real general\n2 2 9000000000000000000\n", "f:2", "the file has 0"},
      {"coordinate real general\n2000000000 2 1\n1 1 1\n", "f:2", "have no entry"},
      {"coordinate real general\n2 9000000000 1\n1 1 1\n", "f:2", "at most"},
  };
  for (const auto& [text, place, words] : cases) {
    EXPECT_THAT(ReadMatrix(Market(text)).error, Says(place, words)) << text;
  }
}

TEST(MatrixMarket, GivesRatingsInItsOwnShape) {
  const auto read = ReadTriples(Market("coordinate real general\n3 2 1\n2 1 0\n"));
  EXPECT_EQ(read.row_ids, (Texts{"1", "2", "3"}));
  EXPECT_EQ(read.observed.starts, (std::vector{0, 0, 1, 1}));
  EXPECT_THAT(ReadTriples(Market("array real general\n1 1\n1\n")).error, HasSubstr("coordinates"));
}

std::string Npy(const std::string& type, const std::string& shape, const std::string& data,
                const std::string& fortran = "False") {
  const std::string header =
      "{'descr': " + type + ", 'fortran_order': " + fortran + ", 'shape': " + shape + ", }\n";
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + data;
}

TEST(Npy, ReadsTypesAndOrders) {
  const std::pair<std::string, Rows> cases[] = {
      {Npy("'|i1'", "(2, 2)", "\1\2\3\xFF"), {{1, 2}, {3, -1}}},
      {Npy("'|u1'", "(2L, 3L)", "\1\2\3\4\5\xFF", "True"), {{1, 3, 5}, {2, 4, 255}}},
      {Npy("'|b1'", "(2,)", "\1\0"s), {{1}, {0}}},
      {Npy("'<i2'", "(1,)", "\1\2"), {{513}}},
      {Npy("'>i2'", "(1,)", "\1\2"), {{258}}},
      {Npy("'>f2'", "(2,)", "\xC1\0\0\1"s), {{-2.5}, {0x1p-24}}},
      {Npy("'<f4'", "(1,)", "\0\0\xC0\x3F"s), {{1.5}}},
      {Npy("'>f8'", "(1,)", "\x3F\xF8\0\0\0\0\0\0"s), {{1.5}}},
  };
  for (const auto& [bytes, rows] : cases) {
    const auto read = ReadMatrix(bytes);
    EXPECT_EQ(RowsOf(read.features), rows) << bytes << read.error;
  }
}

TEST(Npy, RefusesWhatIsNoRealMatrix) {
  const std::pair<std::string, const char*> cases[] = {
      {Npy("'<c8'", "(1,)", "12345678"), "\"<c8\""},
      {Npy("'|O'", "(1,)", "pickle"), "\"|O\""},
      {Npy("[('a', '<f8')]", "(1,)", "12345678"), "records"},
      {Npy("'|u1'", "(1, 1, 1)", "1"), "3 dimensions"},
      {Npy("'|u1'", "(0, 3)", ""), "empty"},
      {Npy("'<f8'", "(4611686018427387904, 4)", ""), "promises"},
      {Npy("'|u1'", "(2,)", "123"), "3 bytes"},
      {Npy("'>f2'", "(1, 2)", "\0\0\x7E\0"s), "row 1 has nan in column 2"},
      {"\x93NUMPY\2\0\xFF\xFF\xFF\xFF{"s, "damaged"},
  };
  for (const auto& [bytes, words] : cases) EXPECT_THAT(ReadMatrix(bytes).error, Says("f", words));
}

TEST(Powers, FollowTheirColumn) {
  for (const char* text : {"2,0,1\n0,3,1\n", "1 1:2\n1 2:3\n"}) {
    EXPECT_EQ(RowsOf(Expand(ReadFit(text).features, {}, 0, 2).value()),
              (Rows{{2, 4, 0, 0}, {0, 0, 3, 9}}));
  }
  EXPECT_FALSE(Expand(ReadFit("1e200,1\n").features, {}, 0, 2).ok());
}

void ExpectSound(const StoredMatrix& matrix) {
  ASSERT_GT(matrix.rows, 0);
  ASSERT_GT(matrix.columns, 0);
  EXPECT_EQ(std::ssize(matrix.values),
            matrix.sparse() ? matrix.starts.at(matrix.rows) : matrix.rows * matrix.columns);
  for (const int index : matrix.indices) EXPECT_TRUE(index >= 0 && index < matrix.columns);
}

TEST(AnyFormat, WhenDamagedGivesSoundDataOrAnError) {
  const Texts originals = {
      "Title\n,a,\"b \"\"c\"\"\",y,\n0,1.5,2,3,\n# c\n1,4,5,6,\nTotal,5.5,7,9\n",
      "u;i;r\nx;1;1,5\ny;2;1.234,5\n",
      "Data: y x z\n 1 2 3\n 4 5 6\n",
      "2 2 3\n1 qid:1 1:2 3:4\n-1 2:5 # c\n",
      Market("coordinate real symmetric\n3 3 2\n1 1 2\n3 2 4\n"),
      Market("array real skew-symmetric\n3 3\n1\n2\n3\n"),
      Npy("'<i2'", "(2, 2)", "12345678")};
  const std::string alphabet = "\n\n \t,,;:\"#%'-.01e(\0\xFF"s;
  std::mt19937 random(1);
  for (int trial = 0; trial < 50'000; ++trial) {
    std::string bytes = originals[trial % originals.size()];
    for (int edit = 0; edit <= trial % 5; ++edit) {
      const std::size_t at = random() % (bytes.size() + 1);
      const std::size_t removed = random() % 4;
      const std::size_t inserted = random() % 2;
      bytes.replace(at, removed, inserted, alphabet[random() % alphabet.size()]);
    }
    SCOPED_TRACE(bytes);
    ReadOptions options{.skip_incomplete = trial % 2 == 0};
    if (trial % 3 == 0) options.header = trial / 3 % 3;
    if (const auto read = ReadFit(bytes, options); read.error.empty()) {
      ExpectSound(read.features);
      EXPECT_EQ(std::ssize(read.targets.values), read.features.rows);
    }
    if (const auto read = ReadMatrix(bytes, options); read.error.empty()) {
      ExpectSound(read.features);
    }
    if (const auto read = ReadTriples(bytes, options); read.error.empty()) {
      ExpectSound(read.observed);
    }
  }
}

}  // namespace
}  // namespace thalweg::cli
