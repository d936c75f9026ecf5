#ifndef THALWEG_CLIENT_CLI_FORMATS_CSV_TEXT_H_
#define THALWEG_CLIENT_CLI_FORMATS_CSV_TEXT_H_

#include <string>

#include "absl/strings/string_view.h"

namespace thalweg::cli {

// The CSV cell for a text. One that a spreadsheet would run as a formula gets an apostrophe first.
std::string ToCsvCell(absl::string_view text);

// The text again, from such a cell as Records gives it.
absl::string_view FromCsvCell(absl::string_view cell);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_CSV_TEXT_H_
