#ifndef THALWEG_CLIENT_CLI_FORMATS_SCORES_H_
#define THALWEG_CLIENT_CLI_FORMATS_SCORES_H_

#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/formats/saved_model.h"

namespace thalweg::cli {

// The model's linear prediction for each row of new data. Columns are found by name if both sides
// have names, and otherwise by position. With --skip-incomplete, a row that lacks a value gets NaN.
absl::StatusOr<std::vector<double>> ReadScores(const SavedModel& model, const Document& document,
                                               const ReadOptions& options);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_SCORES_H_
