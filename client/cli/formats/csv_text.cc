#include "client/cli/formats/csv_text.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace thalweg::cli {

std::string ToCsvCell(absl::string_view text) {
  // A leading apostrophe gets another, so that reading back can always remove one.
  const bool guarded = text.substr(0, 1).find_first_of("=+-@\t\r'") != text.npos;
  std::string cell = absl::StrCat(guarded ? "'" : "", text);
  // Where lists are written with semicolons, a spreadsheet would start a new cell at one.
  if (cell.find_first_of(",;\t\r\n\"") == cell.npos) return cell;
  return absl::StrCat("\"", absl::StrReplaceAll(cell, {{"\"", "\"\""}}), "\"");
}

absl::string_view FromCsvCell(absl::string_view cell) { return absl::StripPrefix(cell, "'"); }

}  // namespace thalweg::cli
