#ifndef THALWEG_CLIENT_CLI_FORMATS_TEXT_H_
#define THALWEG_CLIENT_CLI_FORMATS_TEXT_H_

#include <cstdint>
#include <span>
#include <string>

#include "absl/strings/string_view.h"

namespace thalweg::cli {

// One spelling for all texts that differ only in letter case, in how accents are stored, or in the
// width of their letters.
std::string Folded(absl::string_view text);

// Whether they fold to the same.
bool SameLetters(absl::string_view a, absl::string_view b);

// With control characters and stray bytes written as \xNN, so that a file cannot steer a terminal.
std::string Printable(absl::string_view text);

// For a message: printable, in quotes, and cut short if it is long.
std::string Quote(absl::string_view text);

// The first dozen, each as Quote() gives it.
std::string QuoteAll(std::span<const std::string> texts);

// "1 row", "2 rows".
std::string Count(std::int64_t number, absl::string_view noun);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TEXT_H_
