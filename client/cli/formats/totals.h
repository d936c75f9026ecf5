#ifndef THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_
#define THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_

#include "absl/strings/string_view.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/source.h"

namespace thalweg::cli {

// Cuts off the last few rows, with a note, if they sum up those above. A row without a label such
// as "Total" counts only if `needs_label` is false and it is plainly no coincidence.
Position WithoutTotals(Position body, absl::string_view delimiter, DecimalMark mark,
                       bool needs_label, const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_
