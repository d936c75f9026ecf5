#include "client/cli/formats/table.h"

#include <algorithm>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/cli/formats/stored_matrix.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

using LineList = std::vector<std::int64_t>;

void NoteSkipped(const Source& source, const LineList& lines, const char* noun,
                 absl::string_view more = "") {
  if (!lines.empty()) source.Note(lines[0], "skipped ", Count(std::ssize(lines), noun), more);
}

LineList LinesOf(const Asides& asides, const std::set<Aside>& kinds) {
  LineList lines;
  for (const auto& [line, aside] : asides) {
    if (kinds.contains(aside)) lines.push_back(line);
  }
  return lines;
}

void NoteWhatPrecedes(const Document& document, const Header& header) {
  absl::string_view above = document.content;
  above.remove_suffix(header.body.text.size());
  LineList prose;
  Records records({above}, header.delimiter);
  while (records.Next()) {
    if (records.line() != header.columns.line) prose.push_back(records.line());
  }
  NoteSkipped(document.source, prose, "line",
              absl::StrCat(" of text; the rows begin at line ", header.body.line));
  NoteSkipped(document.source, LineList(records.passed_empty(), header.body.line - 1), "empty row");
}

// Whether a line could not be a row, like "Source: our survey". One that is `apart` from the rows
// needs only to be empty beyond its first cell.
bool IsRemark(const Records& line, const Header& header, bool apart) {
  const std::span<const absl::string_view> cells = line.cells();
  if (header.kinds.size() < 2 || IsMissing(cells[0])) return false;
  const bool is_short = cells.size() < header.kinds.size();
  const bool is_misplaced = is_short || header.kinds[0] == CellKind::kNumber;
  const bool is_alone = std::ranges::all_of(cells.subspan(1), &absl::string_view::empty);
  // The delimiter may have split the sentence, as in "Source: our survey, 2024".
  if (absl::StrContains(cells[0], ": ") || absl::EndsWith(cells[0], ":"))
    return is_misplaced || is_alone;
  return (is_short || (is_alone && (is_misplaced || apart))) && OutlineOf(line).numbers.empty();
}

// In one pass over the rows.
Asides FindAsides(const Header& header, DecimalMark mark, const ReadOptions& options,
                  const Expectations& expected) {
  Asides prose;
  LineList remarks;  // since the last row
  std::int64_t previous = header.body.line;
  Asides asides = FindTotals(header, mark, expected, [&](const Records& records) {
    const std::int64_t line = records.line();
    const bool apart = line > std::exchange(previous, line) + 1 || !remarks.empty();
    if (options.skip_lines.contains(line)) {
      prose[line] = Aside::kUnwanted;
    } else if (records.is_comment() && !OutlineOf(records).MayBeRow(header.kinds)) {
      prose[line] = Aside::kComment;
    } else if (options.keep_footer) {
      return false;
    } else if (records.is_comment()) {
      prose[line] = Aside::kDoubtful;
    } else if (IsRemark(records, header, apart) &&
               !expected.categories.contains(Folded(records.cells()[0]))) {
      remarks.push_back(line);
    } else {
      remarks.clear();
      return true;
    }
    return false;
  });
  asides.merge(prose);
  for (const std::int64_t line : remarks) asides[line] = Aside::kRemark;
  if (expected.has_known_length)
    std::erase_if(asides, [](const auto& entry) { return entry.second == Aside::kDoubtful; });
  return asides;
}

// Empty for a sound row.
std::string Flaw(std::span<const absl::string_view> cells, std::span<const int> needed,
                 const Columns& columns) {
  if (std::ssize(cells) < columns.count ||
      !std::ranges::all_of(cells.subspan(columns.count), &absl::string_view::empty)) {
    return absl::StrCat("this row has ", Count(std::ssize(cells), "cell"), ", but the table has ",
                        Count(columns.count, "column"));
  }
  for (const int column : needed) {
    if (!IsMissing(cells[column])) continue;
    return absl::StrCat(columns.Describe(column), " has no value in this row",
                        cells[column].empty() ? "" : ", only " + Quote(cells[column]));
  }
  return "";
}

}  // namespace

absl::StatusOr<Table> Table::Open(const Document& document, const ReadOptions& options,
                                  const Expectations& expected) {
  const Source& source = document.source;
  absl::StatusOr<Header> header = FindHeader(document, options, expected);
  if (!header.ok()) return header.status();
  if (std::ssize(header->kinds) > kMaxColumns) {
    return source.Error(header->body.line, "a table may have at most ", kMaxColumns, " columns");
  }
  NoteWhatPrecedes(document, *header);

  Table table;
  table.source_ = &source;
  table.mark_ = options.decimal ? options.decimal : DetectMark(*header, source);
  table.header_ = *std::move(header);
  table.notations_.resize(table.columns().count);
  table.skip_incomplete_ = options.skip_incomplete;
  table.asides_ = FindAsides(table.header_, table.decimal(), options, expected);
  NoteSkipped(source, LinesOf(table.asides_, {Aside::kComment}), "comment");
  NoteSkipped(source, LinesOf(table.asides_, {Aside::kTotal}), "row", " of totals");
  NoteSkipped(source, LinesOf(table.asides_, {Aside::kRemark}), "line", " of text below the rows");
  return table;
}

std::int64_t Table::MostRows() const {
  const absl::string_view text = header_.body.text;
  return 1 + std::min(std::ranges::count(text, '\n'), std::ssize(text) / columns().count);
}

absl::Status Table::Doubt(std::int64_t line) const {
  const LineList certain = LinesOf(asides_, {Aside::kTotal, Aside::kRemark});
  return source_->Error(
      line, "this row may be a total or a comment rather than data; say --skip-lines ",
      absl::StrJoin(LinesOf(asides_, {Aside::kDoubtful}), ","),
      " to leave out such rows, or --keep-footer", certain.empty() ? "" : " --skip-lines ",
      absl::StrJoin(certain, ","), " to keep them");
}

absl::Status Table::ForEachRow(std::span<const int> needed,
                               absl::FunctionRef<absl::Status(const Row&)> visit,
                               absl::FunctionRef<void()> skip) {
  LineList empty;
  LineList incomplete;
  bool any = false;
  for (Records records(header_.body, header_.delimiter); records.Next();) {
    const Row row{records.cells(), records.line()};
    empty.insert(empty.end(), records.passed_empty(), row.line - records.passed_empty());
    const auto aside = asides_.find(row.line);
    if (aside != asides_.end() && aside->second != Aside::kDoubtful) continue;
    const std::string flaw = Flaw(row.cells, needed, columns());
    if (!flaw.empty() && skip_incomplete_) {
      incomplete.push_back(row.line);
      skip();
      continue;
    }
    if (aside != asides_.end()) return Doubt(row.line);
    if (!flaw.empty())
      return source_->Error(row.line, flaw, "; --skip-incomplete leaves out such rows");
    if (absl::Status status = visit(row); !status.ok()) return status;
    for (const int column : needed) {
      if (IsText(column)) continue;
      const std::string objection =
          notations_[column].Objection(row.cells[column], mark_, header_.delimiter);
      if (!objection.empty())
        return source_->Error(row.line, "in ", columns().Describe(column), ", ", objection);
    }
    any = true;
  }
  NoteSkipped(*source_, empty, "empty row");
  NoteSkipped(*source_, incomplete, "incomplete row");
  return any ? absl::OkStatus() : source_->Error(kNoLine, "no row is complete");
}

absl::StatusOr<double> Table::Value(const Row& row, int column) const {
  const absl::string_view cell = row.cells[column];
  if (const std::optional<double> value = ParseValue(cell, decimal())) return *value;
  const bool point = decimal() == DecimalMark::kPoint;
  const char* cause = "is not a finite number";
  if (ParseNumber(cell, point ? DecimalMark::kComma : DecimalMark::kPoint)) {
    cause = point ? "has a decimal comma, but the file is read with points; see --decimal"
                  : "has a decimal point, but the file is read with commas; see --decimal";
  }
  return source_->Error(row.line, Quote(cell), " in ", columns().Describe(column), " ", cause);
}

}  // namespace thalweg::cli
