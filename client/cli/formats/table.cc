#include "client/cli/formats/table.h"

#include <algorithm>
#include <utility>

#include "client/cli/formats/footer.h"
#include "client/cli/formats/stored_matrix.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

// Lines that were left out for one reason.
struct Skipped {
  std::int64_t count = 0;
  std::int64_t first = kNoLine;

  void Add(std::int64_t line, std::int64_t lines = 1) {
    if (count == 0) first = line;
    count += lines;
  }

  void Note(const Source& source, const char* kind) const {
    if (count > 0) source.Note(first, "skipped ", Count(count, kind));
  }
};

Position SkipTo(absl::string_view text, std::int64_t line) {
  Position position{text};
  for (; position.line < line && !position.text.empty(); ++position.line) {
    position.text.remove_prefix(std::min(position.text.find('\n'), position.text.size() - 1) + 1);
  }
  return position;
}

void NoteWhatPrecedes(const Document& document, absl::string_view delimiter, const Header& header) {
  absl::string_view above = document.content;
  above.remove_suffix(header.body.text.size());
  if (header.lacks_first_name) {
    document.source.Note(
        header.line, "this line is one name short, so the first column is taken to label the rows");
  }
  Skipped skipped;
  Records records({above}, delimiter);
  while (records.Next()) {
    if (records.line() != header.line) skipped.Add(records.line());
  }
  Skipped{records.passed_empty(), header.body.line - 1}.Note(document.source, "empty row");
  if (skipped.count == 0) return;
  document.source.Note(skipped.first, "skipped ", Count(skipped.count, "line"),
                       " of text; the rows begin at line ", header.body.line);
}

// Columns with no name that are empty, or that come first and so label the rows.
std::vector<int> Unnamed(const Header& header) {
  std::vector<int> unnamed;
  const bool has_names = !header.names.empty();
  for (int i = 0; i < std::ssize(header.kinds); ++i) {
    if (has_names && !header.names[i].empty()) continue;
    if (header.kinds[i] == CellKind::kEmpty || (has_names && i == 0)) unnamed.push_back(i);
  }
  return unnamed;
}

struct Layout {
  std::string delimiter;
  absl::StatusOr<Header> header;
};

// The numbers show the layout, unless the `names` that a header must have show another.
Layout FindLayout(const Document& document, const ReadOptions& options,
                  std::vector<std::string> names) {
  const Position start = SkipTo(document.content, options.header.value_or(kNoLine));
  std::string delimiter = options.delimiter.empty() ? DetectDelimiter(start) : options.delimiter;
  absl::StatusOr<Header> header = FindHeader(start, delimiter, options.header, document.source);
  // The target may be given by its number, so it is looked for only where there are no numbers.
  const bool is_all_text = !header.ok() && ColumnKinds(TakeSample(start, delimiter)).empty();
  if (is_all_text && !options.target.empty()) names.push_back(options.target);
  const bool fits = header.ok() && header->HasAll(names) &&
                    (header->names.size() > 1 || delimiter == kNoDelimiter);
  if (!fits && !names.empty() && options.header != kNoLine) {
    for (const absl::string_view usual : kDelimiters) {
      std::string other(options.delimiter.empty() ? usual : options.delimiter);
      if (std::optional<Header> named = FindHeaderWith(names, start, other))
        return {std::move(other), *std::move(named)};
    }
    if (is_all_text) {
      header = document.source.Error(
          kNoLine, "found no row of numbers, and no row below a header with the column ",
          Quote(names[0]), names.size() > 1 ? " and the others" : "");
    }
  }
  return {std::move(delimiter), std::move(header)};
}

}  // namespace

absl::StatusOr<Table> Table::Open(const Document& document, const ReadOptions& options,
                                  const Expectations& expected) {
  const Source& source = document.source;
  auto [delimiter, header] = FindLayout(document, options, expected.names);
  if (!header.ok()) return header.status();
  if (std::ssize(header->kinds) > kMaxColumns) {
    return source.Error(header->body.line, "a table may have at most ", kMaxColumns, " columns");
  }
  NoteWhatPrecedes(document, delimiter, *header);

  Decimals decimals =
      options.decimal ? Decimals(*options.decimal) : Decimals::Detect(*header, delimiter, source);
  std::optional<Evidence> of_totals;
  if (!options.keep_footer) {
    // In a bare matrix, a row may well be the sum of the others.
    of_totals = header->names.empty() ? Evidence::kLabel : Evidence::kLongSums;
    if (expected.is_made_up) of_totals = Evidence::kLabelAndSums;
    header->body = WithoutFooter(*header, delimiter, decimals.mark(), *of_totals, source);
  }
  return Table(source, std::move(delimiter), *std::move(header), std::move(decimals), of_totals,
               options.skip_incomplete);
}

Table::Table(const Source& source, std::string delimiter, Header header, Decimals decimals,
             std::optional<Evidence> of_totals, bool skip_incomplete)
    : source_(&source),
      delimiter_(std::move(delimiter)),
      header_(std::move(header)),
      columns_{.count = static_cast<int>(header_.kinds.size()),
               .names = header_.names,
               .idle = Unnamed(header_),
               .line = header_.names.empty() ? header_.body.line : header_.line},
      decimals_(std::move(decimals)),
      of_totals_(of_totals),
      skip_incomplete_(skip_incomplete) {}

std::int64_t Table::MostRows() const {
  const absl::string_view text = header_.body.text;
  return 1 + std::min(std::ranges::count(text, '\n'), std::ssize(text) / columns_.count);
}

// Empty for a sound row.
std::string Table::Flaw(std::span<const absl::string_view> cells,
                        std::span<const int> needed) const {
  if (std::ssize(cells) < columns_.count ||
      !std::ranges::all_of(cells.subspan(columns_.count), &absl::string_view::empty)) {
    return absl::StrCat("this row has ", Count(std::ssize(cells), "cell"), ", but the table has ",
                        Count(columns_.count, "column"));
  }
  for (const int column : needed) {
    if (!IsMissing(cells[column])) continue;
    return absl::StrCat(columns_.Describe(column), " has no value in this row",
                        cells[column].empty() ? "" : ", only " + Quote(cells[column]));
  }
  return "";
}

absl::Status Table::ForEachRow(std::span<const int> needed,
                               absl::FunctionRef<absl::Status(const Row&)> visit,
                               absl::FunctionRef<void()> skip) const {
  if (absl::Status status = decimals_.Confirm(needed, delimiter_, *source_); !status.ok())
    return status;
  Skipped comments;
  Skipped empty;
  Skipped incomplete;
  Subtotals subtotals(header_.body, delimiter_, decimal(), of_totals_.value_or(Evidence::kNone));
  bool any = false;
  for (Records records(header_.body, delimiter_); records.Next();) {
    empty.Add(records.line() - records.passed_empty(), records.passed_empty());
    if (records.is_comment()) {
      comments.Add(records.line());
    } else if (of_totals_ && subtotals.Skips(records)) {
      continue;
    } else if (const std::string flaw = Flaw(records.cells(), needed); flaw.empty()) {
      if (absl::Status status = visit({records.cells(), records.line()}); !status.ok()) {
        return status;
      }
      any = true;
    } else if (skip_incomplete_) {
      incomplete.Add(records.line());
      skip();
    } else {
      return source_->Error(records.line(), flaw, "; --skip-incomplete leaves out such rows");
    }
  }
  comments.Note(*source_, "comment");
  subtotals.Report(*source_);
  empty.Note(*source_, "empty row");
  incomplete.Note(*source_, "incomplete row");
  return any ? absl::OkStatus() : source_->Error(kNoLine, "no row is complete");
}

absl::Status Table::NotANumber(const Row& row, int column) const {
  const absl::string_view cell = row.cells[column];
  const bool point = decimal() == DecimalMark::kPoint;
  const char* cause = "is not a finite number";
  if (ParseNumber(cell, point ? DecimalMark::kComma : DecimalMark::kPoint)) {
    cause = point ? "has a decimal comma, but the file is read with points; see --decimal"
                  : "has a decimal point, but the file is read with commas; see --decimal";
  }
  return source_->Error(row.line, Quote(cell), " in ", columns_.Describe(column), " ", cause);
}

}  // namespace thalweg::cli
