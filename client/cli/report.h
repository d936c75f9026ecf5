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
};

// All that the command has to tell about a solve.
struct Report {
  DataFacts data{};
  Variables variables{};
  std::vector<Stage> stages{};  // exactly one, unless this is a path
  bool is_path = false;
  double seconds = 0;
  double l1_weight = 1;  // These two are what the scales of a path multiply.
  double l2_weight = 0;
};

// A cross-validation in the usual terms.
struct Validation {
  const char* measure = "";  // of the errors
  Vector weights;            // of the l1 penalty
  Vector errors;             // for each weight, the mean over the folds
  Vector standard_errors;
  Eigen::Index chosen = 0;
  double chosen_l2 = 0;
};

std::optional<Validation> ValidationOf(const Report& report);

// About a screenful for people.
void PrintSummary(const Report& report, std::ostream& out);

// One object on one line. A number that is not finite becomes null.
void PrintJson(const Report& report, std::ostream& out);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_REPORT_H_
