#include "client/cli/formats/footer.h"

#include <algorithm>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr std::size_t kMostFooterRows = 10;

// A sum stands out among so many rows, so a longer table need not be read to its end for nothing.
constexpr std::int64_t kTellingRows = 2000;

struct LastRow {
  std::size_t offset = 0;  // in the text
  TotalLabel label = TotalLabel::kNone;
  RowNumbers numbers{};
  bool is_apart = false;  // It is not laid out like the rows of the table.

  // Such as "Source: our survey", but also a row whose numbers are missing.
  bool IsRemark() const { return std::ranges::none_of(numbers, &std::optional<double>::has_value); }
};

using LastRows = std::span<const LastRow>;

LastRow ReadLastRow(const Records& line, bool follows_gap, std::span<const CellKind> kinds,
                    DecimalMark mark) {
  const std::span<const absl::string_view> cells = line.cells();
  LastRow row{.label = LabelOf(cells), .numbers = NumbersOf(line, mark)};
  if (line.is_comment() || IsMissing(cells[0]) || kinds.size() < 2) return row;
  const bool is_short = cells.size() < kinds.size();
  const bool out_of_place = is_short || kinds[0] == CellKind::kNumber;
  const bool is_sentence = absl::StrContains(cells[0], ": ");
  const bool is_alone = std::ranges::all_of(cells.subspan(1), &absl::string_view::empty);
  // The delimiter may have split it, as in "Source: our survey, 2024".
  if (is_sentence && out_of_place) row.numbers.clear();
  row.is_apart = is_short || is_sentence || absl::EndsWith(cells[0], ":") ||
                 (is_alone && (follows_gap || out_of_place));
  return row;
}

// In the order of the text, and without its first line.
std::vector<LastRow> ReadLastRows(const Header& header, absl::string_view delimiter,
                                  DecimalMark mark) {
  const std::string padding = absl::StrCat(" \t\n\"", delimiter);
  absl::string_view text = header.body.text;
  std::vector<LastRow> rows;
  while (rows.size() < kMostFooterRows) {
    const std::size_t end = text.find_last_not_of(padding);
    const std::size_t cut = end == text.npos ? end : text.rfind('\n', end);
    if (cut == text.npos) break;
    Records last({text.substr(cut + 1)}, delimiter);
    if (!last.Next()) break;
    text = text.substr(0, cut);
    const bool follows_gap = text.find('\n', text.find_last_not_of(padding)) != text.npos;
    rows.insert(rows.begin(), ReadLastRow(last, follows_gap, header.kinds, mark))->offset = cut + 1;
  }
  return rows;
}

// Beside its sums a footer may have rows such as "Median", which only their label shows, and
// remarks. Subtotals above it do not count toward its sums.
LastRows FindTotals(LastRows last, absl::string_view text, absl::string_view delimiter,
                    DecimalMark mark, Evidence needed) {
  if (last.empty()) return last;
  Tally tally;
  const auto stands_out = [&](const LastRow& row) {
    return row.label != TotalLabel::kNone || tally.IsDwarfedBy(row.numbers);
  };
  const auto evidence = [&](const LastRow& row) { return tally.Compare(row.numbers, row.label); };
  const auto sums_up = [&](const LastRow& row) { return evidence(row) >= needed; };
  const auto belongs = [&](const LastRow& row) {
    return row.label != TotalLabel::kNone || row.IsRemark() || evidence(row) != Evidence::kNone;
  };
  Subtotals subtotals({text}, delimiter, mark, needed);
  Records records({text}, delimiter);
  for (std::int64_t rows = 1; !last.empty() && records.Next(); ++rows) {
    const std::size_t offset = records.position().text.data() - text.data();
    // One of the last lines may lie within a quoted cell.
    while (!last.empty() && last[0].offset < offset) last = last.subspan(1);
    if (!last.empty() && last[0].offset == offset && !last[0].IsRemark() &&
        std::ranges::all_of(last, belongs) && std::ranges::any_of(last, sums_up))
      return last;
    if (!subtotals.Skips(records)) tally.Add(NumbersOf(records, mark));
    if (rows == kTellingRows && std::ranges::none_of(last, stands_out)) break;
  }
  return {};
}

LastRows FindRemarks(LastRows last) {
  while (!last.empty() && !(last[0].is_apart && std::ranges::all_of(last, &LastRow::IsRemark)))
    last = last.subspan(1);
  return last;
}

std::string DescribeFooter(LastRows footer) {
  const std::int64_t remarks = std::ranges::count_if(footer, &LastRow::IsRemark);
  const std::int64_t totals = std::ssize(footer) - remarks;
  if (totals == 0) return Count(remarks, "line") + " of text below the rows";
  return absl::StrCat(totals == 1 ? "the row" : Count(totals, "row"), " of totals",
                      remarks > 0 ? " and the text below" : "");
}

}  // namespace

Position WithoutFooter(const Header& header, absl::string_view delimiter, DecimalMark mark,
                       Evidence needed, const Source& source) {
  const Position body = header.body;
  const std::vector<LastRow> last = ReadLastRows(header, delimiter, mark);
  LastRows footer = FindTotals(last, body.text, delimiter, mark, needed);
  if (footer.empty()) footer = FindRemarks(last);
  if (footer.empty()) return body;
  const Position above = {body.text.substr(0, footer[0].offset), body.line};
  source.Note(above.line + std::ranges::count(above.text, '\n'), "skipped ", DescribeFooter(footer),
              "; if that is data, say --keep-footer");
  return above;
}

}  // namespace thalweg::cli
