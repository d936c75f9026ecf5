#ifndef THALWEG_CLIENT_CLI_SOLUTION_CSV_H_
#define THALWEG_CLIENT_CLI_SOLUTION_CSV_H_

#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/report.h"

namespace thalweg::cli {

// Each is a column's name and a text about the whole solve.
using Notes = std::vector<std::pair<std::string, std::string>>;

// Writes x in one of three forms, which their headers tell apart:
//
//   name,value                     a line for each entry; a path has a column for each stage
//   row,column,value               a line for each entry of a matrix
//   side,id,factor1,factor2,...    a line for each row and each column of a matrix in factors
//
// Standard errors follow if there are any, and then the notes.
void WriteSolution(const Report& report, std::ostream& out, const Notes& notes = {});

// As that, or as JSON or .npy if the name ends so.
absl::Status SaveSolution(const Report& report, const std::string& path);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_SOLUTION_CSV_H_
