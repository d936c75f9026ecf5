#include "client/cli/ui/budget.h"

#include <civetweb.h>

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

// Empty if the field is, and NaN if it holds no number.
std::optional<double> FieldOf(const std::string& query, const char* name) {
  std::string text(query.size() + 1, 0);
  const int length = mg_get_var(query.data(), query.size(), name, text.data(), text.size());
  text.resize(std::max(length, 0));
  absl::StripAsciiWhitespace(&text);
  return text.empty() ? std::nullopt : std::optional(ParseNumber(text).value_or(NAN));
}

absl::Status ReadTotal(std::optional<double> total, const char* noun, std::int64_t spent,
                       std::optional<std::int64_t>& budget) {
  if (!total) return absl::OkStatus();
  if (!(*total == std::floor(*total) && std::abs(*total) <= kLongInteger)) {
    return absl::InvalidArgumentError(
        absl::StrCat("The ", noun, "s must be a whole number, such as 500 or 1e5."));
  }
  budget = static_cast<std::int64_t>(*total);
  if (budget > spent) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("It has already made ", Count(spent, noun),
                                                 ", so it needs more than that in all."));
}

}  // namespace

absl::Status ReadBudget(const std::string& query, const Session& session, Options& options) {
  const Iterate& done = session.latest;
  absl::Status status =
      ReadTotal(FieldOf(query, "max_iter"), "iteration", done.iteration, options.max_iter);
  status.Update(ReadTotal(FieldOf(query, "max_calls"), "call", done.nfev, options.max_calls));
  options.time_limit = FieldOf(query, "time_limit");
  if (!(options.time_limit.value_or(1) > 0))
    status.Update(absl::InvalidArgumentError("The seconds must be a number above 0."));
  const bool is_spent =
      session.status == StopReason::kMaxIterations || session.status == StopReason::kMaxCalls;
  if (is_spent && !options.max_iter && !options.max_calls && !options.time_limit)
    status.Update(absl::InvalidArgumentError("Its budget is spent, so enter a new one."));
  return status;
}

}  // namespace thalweg::cli
