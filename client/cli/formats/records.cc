#include "client/cli/formats/records.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace thalweg::cli {
namespace {

absl::string_view Trim(absl::string_view cell) {
  constexpr absl::string_view kNoBreakSpace = "\u00A0";
  // Fixed-width exports pad with NUL.
  const auto pads = [](char c) { return absl::ascii_isblank(c) || c == '\n' || c == '\0'; };
  while (!cell.empty() && pads(cell.front())) cell.remove_prefix(1);
  while (!cell.empty() && pads(cell.back())) cell.remove_suffix(1);
  return absl::StripSuffix(absl::StripPrefix(cell, kNoBreakSpace), kNoBreakSpace);
}

}  // namespace

bool Records::Next() {
  for (passed_empty_ = 0; !rest_.text.empty();) {
    ReadRecord();
    if (!std::ranges::all_of(cells_, &absl::string_view::empty)) return true;
    // pandas writes "" for a missing value in a single column.
    if (delimiter_ == kNoDelimiter && absl::StartsWith(current_.text, "\"")) return true;
    if (cells_.size() > 1 || delimiter_ == kNoDelimiter) ++passed_empty_;
  }
  return false;
}

bool Records::is_comment() const {
  absl::string_view text = SkipPadding(current_.text);
  if (!absl::ConsumePrefix(&text, "#")) return false;
  const bool is_word =
      !text.empty() && (absl::ascii_isalnum(text[0]) || !absl::ascii_isascii(text[0]));
  return !is_word || (cells_.size() == 1 && delimiter_ != kNoDelimiter);
}

void Records::ReadRecord() {
  current_ = rest_;
  cells_.clear();
  unescaped_.clear();
  absl::string_view& text = rest_.text;
  const auto at_line_end = [&] { return text.empty() || text.front() == '\n'; };
  while (true) {
    text = SkipPadding(text);
    if (delimiter_ == kBlanks && at_line_end()) break;
    if (!absl::StartsWith(text, "\"") || !ReadQuotedCell()) ReadPlainCell();
    if (at_line_end()) break;
    text.remove_prefix(delimiter_.size());
  }
  absl::ConsumePrefix(&text, "\n");
  ++rest_.line;
}

bool Records::ReadQuotedCell() {
  const absl::string_view text = rest_.text;
  std::size_t close = text.find('"', 1);
  bool doubled = false;
  for (; close != text.npos && text.substr(close, 2) == "\"\""; doubled = true) {
    close = text.find('"', close + 2);
  }
  if (close == text.npos) return false;
  absl::string_view after = text.substr(close + 1);
  if (delimiter_ != kBlanks) after = SkipPadding(after);
  if (!EndsCell(after)) return false;

  absl::string_view cell = text.substr(1, close - 1);
  rest_ = {after, rest_.line + std::ranges::count(cell, '\n')};
  if (doubled) cell = unescaped_.emplace_back(absl::StrReplaceAll(cell, {{"\"\"", "\""}}));
  cells_.push_back(Trim(cell));
  return true;
}

void Records::ReadPlainCell() {
  const absl::string_view text = rest_.text;
  const char lead = delimiter_.front();
  std::size_t end = 0;
  for (; end < text.size(); ++end) {
    const char c = text[end];
    if ((c == lead || c == '\n' || c == '\t') && EndsCell(text.substr(end))) break;
  }
  cells_.push_back(Trim(text.substr(0, end)));
  rest_.text.remove_prefix(end);
}

absl::string_view Records::SkipPadding(absl::string_view text) const {
  while (!text.empty() && absl::ascii_isblank(text.front()) &&
         (delimiter_ == kBlanks || text.front() != delimiter_.front())) {
    text.remove_prefix(1);
  }
  return text;
}

bool Records::EndsCell(absl::string_view text) const {
  if (text.empty() || text.front() == '\n') return true;
  if (delimiter_.size() > 1) return absl::StartsWith(text, delimiter_);
  return text.front() == delimiter_.front() ||
         (delimiter_ == kBlanks && absl::ascii_isblank(text.front()));
}

}  // namespace thalweg::cli
