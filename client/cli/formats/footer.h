#ifndef THALWEG_CLIENT_CLI_FORMATS_FOOTER_H_
#define THALWEG_CLIENT_CLI_FORMATS_FOOTER_H_

#include <cstdint>

#include "absl/strings/string_view.h"
#include "client/cli/formats/header.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// What shows that a row is meant to sum up those above, from weak to strong.
enum class Evidence : std::uint8_t {
  kNone,
  kPerhapsChance,  // Its numbers are their sums or means.
  kLongSums,       // Two of them each add up three numbers or more.
  kLabel,          // It has a label such as "Total" or "Average".
  kLabelAndSums,   // It has one, and each of its numbers adds up several.
};

// The body without its last few lines, with a note, if they are only remarks or one of them has
// the evidence that is needed.
Position WithoutFooter(const Header& header, absl::string_view delimiter, DecimalMark mark,
                       Evidence needed, const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_FOOTER_H_
