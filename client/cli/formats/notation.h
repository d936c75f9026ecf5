#ifndef THALWEG_CLIENT_CLI_FORMATS_NOTATION_H_
#define THALWEG_CLIENT_CLI_FORMATS_NOTATION_H_

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "client/cli/formats/header.h"
#include "client/cli/formats/number.h"

namespace thalweg::cli {

// Goes by the first number that can be read in only one way, or failing that by an amount such as
// $1,250. Empty if there is neither.
std::optional<DecimalMark> DetectMark(const Header& header, const Source& source);

// Watches that the numbers of one column can be read in only one way, and have one unit.
class Notation {
 public:
  // Why the next cell cannot be read along with the earlier ones. Empty if it can.
  std::string Objection(absl::string_view cell, std::optional<DecimalMark> mark,
                        absl::string_view delimiter);

  std::optional<std::string> unit;  // once it is known: a currency, %, or empty for plain numbers

 private:
  std::string witness_ = "the model's data";  // of the unit
  std::string pointed_;                       // the first such as 1.200
  bool has_whole_ = false;                    // such as 95 or -950
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_NOTATION_H_
