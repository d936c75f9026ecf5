#include "client/cli/solve_flags.h"

#include <algorithm>
#include <initializer_list>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace thalweg::cli {
namespace {

using FlagNames = std::initializer_list<absl::string_view>;

bool IsAmong(absl::string_view flag, FlagNames names) {
  return std::ranges::find(names, flag) != names.end();
}

// Why the flag does not apply, to follow its name. Null if it does.
const char* Objection(absl::string_view flag, const SolveFlags& flags, Format format) {
  if (flags.detach && flag == "--save") return "does not go with --detach";
  if (flags.detach && IsAmong(flag, {"--out", "--json"})) {
    return "does not go with --detach; give it to `thalweg watch`";
  }
  if (format == Format::kJson) {
    const bool applies =
        IsAmong(flag, {"--detach", "--out", "--json", "--server", "--format", "--encoding"});
    return applies ? nullptr : "does not go with a JSON request, which states the whole problem";
  }
  const Loss loss = flags.loss.value_or(Loss::kSquared);
  if (flag == "--delta" && loss != Loss::kHuber) return "needs --loss huber";
  if (flag == "--positive" && loss != Loss::kLogistic && loss != Loss::kHinge) {
    return "needs --loss logistic or hinge";
  }
  const bool for_rows = IsAmong(flag, {"--intercept", "--weights", "--degree", "--path", "--cv",
                                       "--standardize", "--save", "--categorical"});
  if (loss == Loss::kQuadratic && (for_rows || flag == "--target")) {
    return "does not go with --loss quadratic";
  }
  if (loss == Loss::kCompletion && (for_rows || IsAmong(flag, {"--rhs", "--l1", "--l2"}))) {
    return "does not go with --loss completion";
  }
  if (IsAmong(flag, {"--path", "--cv"}) &&
      (loss == Loss::kAbsolute || loss == Loss::kHinge || !flags.set.empty())) {
    return "needs --loss squared, huber or logistic, and no --set";
  }
  if (!flags.rhs.empty() && IsAmong(flag, {"--target", "--skip-incomplete"})) {
    return "does not go with --rhs, which gives a target for every row";
  }
  if (format != Format::kTable && IsAmong(flag, {"--header", "--skip-incomplete", "--skip-lines",
                                                 "--keep-footer", "--categorical"})) {
    return "is for tables, such as CSV";
  }
  if (flag == "--repeats" && format != Format::kMatrixMarket && loss != Loss::kCompletion) {
    return "is for ratings and Matrix Market files";
  }
  if (flag == "--save" && (flags.save == "-" || flags.save == flags.out))
    return "needs a file of its own";
  if (flag == "--save" && flags.path && !flags.cv)
    return "needs one model; with --path, --cv chooses it";
  if (flag == "--cv" && flags.l1_weight() == 0)
    return "chooses the l1 weight, so --l1 must not be 0";
  if (flag == "--standardize" &&
      (absl::StrContains(flags.set, "ball") || absl::StartsWith(flags.set, "simplex"))) {
    return "does not go with a ball or a simplex, which hold the coefficients in their own units";
  }
  if (flag == "--tol" && flags.accuracy) return "does not go with --accuracy, which replaces it";
  return nullptr;
}

}  // namespace

absl::Status CheckFlags(const SolveFlags& flags, Format format) {
  if (format != Format::kJson && !flags.loss && flags.rhs.empty()) {
    return absl::InvalidArgumentError(
        "say what to minimize with --loss: squared, absolute or huber to predict a number, "
        "logistic or hinge to predict a class, quadratic, or completion");
  }
  for (const std::string& flag : flags.given) {
    if (const char* objection = Objection(flag, flags, format)) {
      return absl::InvalidArgumentError(absl::StrCat(flag, " ", objection));
    }
  }
  if ((flags.loss == Loss::kCompletion) != absl::StartsWith(flags.set, "nuclear-ball")) {
    return absl::InvalidArgumentError("--loss completion and --set nuclear-ball:R need each other");
  }
  if (flags.json && flags.out == "-") {
    return absl::InvalidArgumentError("--json and --out - cannot share standard output");
  }
  if (std::ranges::count(FlagNames{flags.file, flags.rhs, flags.start}, "-") > 1) {
    return absl::InvalidArgumentError("only one file can come from standard input");
  }
  return absl::OkStatus();
}

ReadOptions Spelling(const ReadOptions& options) {
  return {.encoding = options.encoding,
          .delimiter = options.delimiter,
          .decimal = options.decimal,
          .keep_footer = options.keep_footer};
}

}  // namespace thalweg::cli
