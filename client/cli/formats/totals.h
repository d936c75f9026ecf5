#ifndef THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_
#define THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_

#include <cstdint>
#include <map>

#include "absl/functional/function_ref.h"
#include "client/cli/formats/header.h"
#include "client/cli/formats/number.h"

namespace thalweg::cli {

// What a line among the rows is, if it is not plainly data.
enum class Aside : std::uint8_t { kComment, kRemark, kTotal, kDoubtful, kUnwanted };
using Asides = std::map<std::int64_t, Aside>;  // by line

// Judges the records that `is_candidate`, which is asked once about each in turn. A row is a total
// if it has the label of one, and the rows of that label add up all the data. It is doubtful if it
// has only the label or only the sums, or is among a few below a total.
Asides FindTotals(const Header& header, DecimalMark mark, const Expectations& expected,
                  absl::FunctionRef<bool(const Records&)> is_candidate);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_TOTALS_H_
