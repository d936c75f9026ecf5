#include "client/cli/solver_options.h"

#include <limits>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// A bound that is left empty is `open`.
std::optional<double> ParseBound(absl::string_view text, double open) {
  return text.empty() || text == (open < 0 ? "-inf" : "inf") ? open : ParseNumber(text);
}

absl::StatusOr<Constraint> ParseSet(absl::string_view text) {
  if (text.empty()) return Constraint();
  if (text == "nonnegative") return Constraint(Orthant());
  if (text == "simplex") return Constraint(Simplex());

  const std::vector<absl::string_view> parts = absl::StrSplit(text, ':');
  const absl::string_view name = parts[0];
  if (name == "box" && parts.size() == 3) {
    const std::optional<double> lower = ParseBound(parts[1], -kInfinity);
    const std::optional<double> upper = ParseBound(parts[2], kInfinity);
    if (lower && upper && *lower <= *upper) return Constraint(Box{*lower, *upper});
  }
  if (const double size = ParseNumber(parts.back()).value_or(-1); parts.size() == 2 && size >= 0) {
    if (name == "simplex") return Constraint(Simplex{size});
    if (name == "l1-ball") return Constraint(L1Ball{size});
    if (name == "l2-ball") return Constraint(L2Ball{size});
    if (name == "nuclear-ball") return Constraint(NuclearBall{size});
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "--set takes nonnegative, box:LOW:HIGH with LOW <= HIGH, simplex, or simplex:R, l1-ball:R, "
      "l2-ball:R or nuclear-ball:R with R >= 0, not ",
      Quote(text)));
}

}  // namespace

Penalty PenaltyOf(const SolveFlags& flags, const Vector& spreads) {
  const double l1 = flags.l1_weight();
  const double l2 = flags.l2.value_or(0);
  if (l1 > 0 && l2 > 0) return ElasticNet{l1 * spreads, l2 * spreads.cwiseAbs2()};
  if (l1 > 0) return L1{l1 * spreads};
  if (l2 > 0) return SquaredL2{l2 * spreads.cwiseAbs2()};
  return {};
}

absl::StatusOr<Options> SolverOptions(const SolveFlags& flags) {
  absl::StatusOr<Constraint> set = ParseSet(flags.set);
  if (!set.ok()) return set.status();
  Options options;
  options.constraint = *std::move(set);
  options.penalty = PenaltyOf(flags, Vector::Ones(1));
  options.method = flags.method;
  options.tol = flags.tol.value_or(options.tol);
  options.accuracy = flags.accuracy;
  options.max_iter = flags.max_iter;
  options.time_limit = flags.time_limit;
  options.seed = flags.seed;
  options.server = flags.server;
  options.report_x = false;
  if (const std::optional<double> length = ParseNumber(flags.step)) {
    options.step = *length;
  } else if (!flags.step.empty()) {
    options.step = flags.step;
  }
  return options;
}

}  // namespace thalweg::cli
