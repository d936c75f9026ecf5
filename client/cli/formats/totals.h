#ifndef THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_
#define THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_

#include "absl/strings/string_view.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// Cuts off the last line, with a note, if it is labelled as a total and holds the sum of a column.
Position WithoutTotals(Position body, absl::string_view delimiter, DecimalMark mark,
                       const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_
