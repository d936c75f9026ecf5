#ifndef THALWEG_CLIENT_CLI_FORMATS_TEXT_H_
#define THALWEG_CLIENT_CLI_FORMATS_TEXT_H_

#include <cstddef>
#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace thalweg::cli {

struct Character {
  char32_t code = 0;
  std::size_t bytes = 0;  // 0 for what is not UTF-8
};

// `text` must not be empty.
Character FirstCharacter(absl::string_view text);

// One spelling for all texts that differ only in letter case, in how accents are stored, or in the
// width of their letters.
std::string Folded(absl::string_view text);

// Whether they fold to the same.
bool SameLetters(absl::string_view a, absl::string_view b);

// With control characters and stray bytes written as \xNN, so that a file cannot steer a terminal.
std::string Printable(absl::string_view text);

// For a message: printable, in quotes, and cut short if it is long.
std::string Quote(absl::string_view text);

// "1 row", "2 rows".
std::string Count(std::int64_t number, absl::string_view noun);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TEXT_H_
