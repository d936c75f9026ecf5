#ifndef THALWEG_CLIENT_CLI_SOLUTION_CSV_H_
#define THALWEG_CLIENT_CLI_SOLUTION_CSV_H_

#include <ostream>
#include <string>

#include "absl/status/status.h"
#include "client/cli/report.h"

namespace thalweg::cli {

// Writes x in one of three forms, which their headers tell apart:
//
//   name,value                     a line for each entry; a path has a column for each stage
//   row,column,value               a line for each entry of a completed matrix
//   side,id,factor1,factor2,...    a line for each row and each column of a matrix in factors
void WriteSolution(const Report& report, std::ostream& out);

// As that, or as JSON or .npy if the name ends so.
absl::Status SaveSolution(const Report& report, const std::string& path);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SOLUTION_CSV_H_
