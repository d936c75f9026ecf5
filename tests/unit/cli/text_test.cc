#include "client/cli/formats/text.h"

#include "client/cli/formats/csv_text.h"
#include "client/cli/formats/records.h"
#include "tests/support/reading.h"

namespace thalweg::cli {
namespace {

using namespace std::string_literals;

Reading<Dataset> ReadName(const std::string& name, const std::string& encoding = "") {
  return ReadFit(name + ",y\n1,2\n", {.encoding = encoding, .target = "y"});
}

// For characters of Latin-1 only.
std::string Widen(absl::string_view text, std::size_t zeros_before, std::size_t zeros_after) {
  std::string wide;
  for (const char c : text) wide.append(zeros_before, '\0').append(1, c).append(zeros_after, '\0');
  return wide;
}

TEST(Encoding, OfUnicodeIsRecognized) {
  const char* text = "\xE9,y\r\n1,2\r\n";
  for (const std::string& bytes :
       {"\uFEFFé,y\n1,2\n"s, "\xFF\xFE" + Widen(text, 0, 1), "\xFE\xFF" + Widen(text, 1, 0),
        "\xFF\xFE\0\0"s + Widen(text, 0, 3), "\0\0\xFE\xFF"s + Widen(text, 3, 0),
        "é,y\0\0\n1,2\n\x1A"s}) {
    const auto read = ReadFit(bytes, {.target = "y"});
    EXPECT_EQ(read.names, Texts{"é"}) << read.error;
    EXPECT_EQ(read.notes, "");
  }
}

TEST(Encoding, OfUtf16WithoutAMarkMustBeGiven) {
  for (const char* text : {"\xE9,y\r\n1,2\r\n", "e,y\n1,2\n"}) {
    EXPECT_THAT(ReadFit(Widen(text, 0, 1)).error, testing::HasSubstr("--encoding"));
    EXPECT_THAT(ReadFit(Widen(text, 1, 0)).error, testing::HasSubstr("--encoding"));
    EXPECT_EQ(ReadFit(Widen(text, 0, 1), {.encoding = "utf-16le"}).targets.values, Numbers{2});
  }
}

TEST(Encoding, MayShowOnlyInTheLastByteOfALongFile) {
  std::string text = "y,town\n";
  for (int i = 0; i < 200'000; ++i) text += "1,Ely\n";
  for (const char* last : {"2,Ryé", "2,Ry\xE9", "2,Ry\xE9\r\n\x1A"}) {
    EXPECT_EQ(ReadFit(text + last).categories[0], (Texts{"Ely", "Ryé"}));
  }
  EXPECT_THAT(ReadFit("é\n" + text + "2,Ry\xE9").error, Says("f:200003", "--encoding"));
}

TEST(Encoding, OfSingleBytesIsAssumedAloudOrGiven) {
  EXPECT_EQ(ReadName("\x80 \xE9").names, Texts{"€ é"});
  EXPECT_EQ(ReadName("a\x85").names, Texts{"a…"});
  EXPECT_THAT(ReadName("\x81").error, Says("f:1", "--encoding"));
  EXPECT_THAT(ReadName("\xE9").notes, Says("f:1", "Windows-1252; --encoding"));
  EXPECT_EQ(ReadName("\xE6", "cp1251").names, Texts{"ж"});
  EXPECT_THAT(ReadName("\n\xE9", "utf-8").error, Says("f:2", "not valid utf-8"));
  EXPECT_THAT(ReadName("a", "klingon").error, Says("f", "not known"));
}

TEST(Gzip, JoinsMembersAndNoticesDamage) {
  // "1,2\n"
  const std::string member =
      "\x1F\x8B\x08\x00\x00\x00\x00\x00\x02\x03\x33\xD4\x31\xE2\x02\x00\x33\x42\x21\x55\x04\x00\x00\x00"s;
  EXPECT_EQ(RowsOf(ReadMatrix(member + member).features), (Rows{{1, 2}, {1, 2}}));
  EXPECT_THAT(ReadMatrix(member.substr(0, member.size() - 1)).error, Says("f", "ends too soon"));
  EXPECT_THAT(ReadMatrix(std::string(member).replace(17, 1, "x")).error, Says("f", "damaged"));
}

TEST(Document, OfAForeignKindIsNamed) {
  EXPECT_THAT(ReadMatrix("PK\3\4...").error, Says("f", "workbook"));
  EXPECT_THAT(ReadMatrix("\x80\4 1,2").error, Says("f", "neither text nor .npy"));
  EXPECT_THAT(ReadMatrix("BZh91AY").error, Says("f", "bzcat"));
}

TEST(Number, IsReadWholeOrNotAtAll) {
  EXPECT_EQ(ParseNumber("1e-400"), 0);
  EXPECT_EQ(ParseNumber("25%", DecimalMark::kPoint), 0.25);
  EXPECT_EQ(ParseNumber("1'234'567.5", DecimalMark::kPoint), 1234567.5);
  EXPECT_EQ(ParseNumber("-,5e1", DecimalMark::kComma), -5);
  for (const char* text : {"", "+", "+-1", "1e", "1d", "0x10", "1 2", "1%%", "nan", "1,23.5",
                           "0,123.5", "1234,567.5", "1.2.3", "1,2,3"}) {
    EXPECT_EQ(ParseNumber(text, DecimalMark::kPoint), std::nullopt) << text;
    EXPECT_EQ(ParseNumber(text, DecimalMark::kComma), std::nullopt) << text;
  }
}

TEST(Number, ReadsBackAsItWasWritten) {
  for (const double number : {0.1 + 0.2, -1.7976931348623157e308, 5e-324}) {
    EXPECT_EQ(ParseNumber(FormatNumber(number)), number);
  }
}

TEST(CsvCell, IsNoFormulaAndReadsBack) {
  EXPECT_EQ(ToCsvCell("=1+1"), "'=1+1");
  EXPECT_EQ(ToCsvCell("a;=1"), "\"a;=1\"");
  for (const char* text : {"plain", "=A1", "+1", "-x", "@a", "'quoted'", "a,\"b\"\nc"}) {
    const std::string line = ToCsvCell(text) + ",1";
    Records records({line}, ",");
    ASSERT_TRUE(records.Next());
    EXPECT_EQ(FromCsvCell(records.cells()[0]), text);
  }
}

TEST(Printable, CannotSteerATerminal) {
  EXPECT_EQ(Printable("é\x1B[2J\u009B\xFF"), "é\\x1b[2J\\xc2\\x9b\\xff");
  EXPECT_EQ(Quote(std::string(47, 'a') + "éé"), "\"" + std::string(47, 'a') + "...\"");
}

}  // namespace
}  // namespace thalweg::cli
