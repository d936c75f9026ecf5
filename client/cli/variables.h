#ifndef THALWEG_CLIENT_CLI_VARIABLES_H_
#define THALWEG_CLIENT_CLI_VARIABLES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"

namespace thalweg::cli {

inline constexpr char kIntercept[] = "(intercept)";

// What the entries of x are called. Whatever has no name goes by its number from 1.
struct Variables {
  std::int64_t size = 0;
  std::vector<std::string> names{};  // without the intercept
  bool intercept = false;            // the last entry

  // If x is a matrix.
  std::vector<std::string> row_ids{};
  std::vector<std::string> column_ids{};

  bool is_matrix() const { return !row_ids.empty(); }

  std::string Name(std::int64_t i) const {
    if (intercept && i == size - 1) return kIntercept;
    if (is_matrix()) {
      const std::int64_t width = std::ssize(column_ids);
      return absl::StrCat(row_ids[i / width], ", ", column_ids[i % width]);
    }
    return names.empty() ? absl::StrCat(i + 1) : names[i];
  }
};

// As the protocol's `ClientMessage.labels`. Empty if they have no names.
std::string ToLabels(const Variables& variables);

// Any client may have written `labels`. If they do not fit x, its entries go by number.
Variables FromLabels(const std::string& labels, std::int64_t size);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_VARIABLES_H_
