#ifndef THALWEG_CLIENT_CLI_REPORT_H_
#define THALWEG_CLIENT_CLI_REPORT_H_

#include <cstdint>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "client/cli/statistics.h"
#include "client/cli/variables.h"
#include "thalweg/result.h"

namespace thalweg::cli {

// What was read. Whatever does not apply is zero or empty.
struct DataFacts {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  std::int64_t ratings = 0;
  std::string target{};
  std::string positive{};
};

struct Stage : Result {
  Quality quality{};

  bool has_factors() const { return factors.left.rows() > 0; }
  bool has_constraints() const { return multipliers.size() > 0 || violation != 0; }
  // A best point is always one that meets the constraints closely enough.
  bool is_infeasible() const { return violation > 0 && !success && point != "best"; }
  bool has_errors() const { return x.size() > 0 && standard_errors.size() == x.size(); }
};

// All that the command has to tell about a solve.
struct Report {
  DataFacts data{};
  Variables variables{};
  std::vector<Stage> stages{};  // exactly one, unless this is a path
  bool is_path = false;
  double seconds = 0;
  std::string name{};  // that its user gave it, if that is known

  // How many of a path's solves before the last, in its stages or its folds, had no success.
  std::int64_t CountUnconverged() const;

  // Those of all its stages, and one about that count.
  std::vector<std::string> Warnings() const;

  // Among the coefficients, which leave out the intercept.
  std::int64_t NonZeros(const Stage& stage) const;
};

// A cross-validation in the usual terms. It comes from the result alone, so it is the same for
// whoever reports it.
struct Validation {
  const char* measure = "";  // of the errors
  Vector scales;
  Vector weights;  // of the l1 penalty; NaN, like `chosen_l2`, if the result does not say
  Vector errors;   // for each scale, the mean over the folds
  Vector standard_errors;
  Eigen::Index chosen = 0;
  double chosen_l2 = 0;

  // Then a weaker penalty, or none, may be better.
  bool chose_least() const { return scales[chosen] == scales.minCoeff(); }
};

std::optional<Validation> ValidationOf(const Report& report);

// About a screenful for people.
void PrintSummary(const Report& report, std::ostream& out);

// One object on one line. A number that is not finite becomes null.
void PrintJson(const Report& report, std::ostream& out);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_REPORT_H_
