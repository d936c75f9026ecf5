#ifndef THALWEG_CLIENT_CLI_VARIABLES_H_
#define THALWEG_CLIENT_CLI_VARIABLES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"

namespace thalweg::cli {

// What the entries of x are called. Whatever has no name goes by its number from 1.
struct Variables {
  std::int64_t size = 0;
  std::vector<std::string> names{};  // without the intercept
  bool intercept = false;            // the last entry

  // If x is a matrix to complete.
  std::vector<std::string> row_ids{};
  std::vector<std::string> column_ids{};

  bool is_matrix() const { return !row_ids.empty(); }

  std::string Name(std::int64_t i) const {
    if (intercept && i == size - 1) return "(intercept)";
    return names.empty() ? absl::StrCat(i + 1) : names[i];
  }
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_VARIABLES_H_
