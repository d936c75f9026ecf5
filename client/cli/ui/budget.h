#ifndef THALWEG_CLIENT_CLI_UI_BUDGET_H_
#define THALWEG_CLIENT_CLI_UI_BUDGET_H_

#include <string>

#include "absl/status/status.h"
#include "thalweg/sessions.h"

namespace thalweg::cli {

// Reads the form of the button Resume into the budgets of `options`. It is refused, in a sentence
// for the page, unless the solve could go on with them.
absl::Status ReadBudget(const std::string& query, const Session& session, Options& options);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_UI_BUDGET_H_
