#ifndef THALWEG_CLIENT_CLI_FORMATS_DECIMAL_MARK_H_
#define THALWEG_CLIENT_CLI_FORMATS_DECIMAL_MARK_H_

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/cli/formats/header.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// Goes by the first number that can be read in only one way. If there is none, 1,234 is an error,
// and so is 1.234 between semicolons, which are the sign of a decimal comma.
absl::StatusOr<DecimalMark> DetectDecimalMark(const Header& header, absl::string_view delimiter,
                                              const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_DECIMAL_MARK_H_
