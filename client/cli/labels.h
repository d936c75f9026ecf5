// The labels of rows, as pandas and R save them in a first column.

#ifndef THALWEG_CLIENT_CLI_LABELS_H_
#define THALWEG_CLIENT_CLI_LABELS_H_

#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"

namespace thalweg::cli {

// Whether they are 0, 1, 2, ... or 1, 2, 3, ..., as they are when nobody has chosen them.
inline bool CountsRows(const std::vector<std::string>& labels) {
  const std::size_t first = !labels.empty() && labels.front() == "1" ? 1 : 0;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (labels[i] != absl::StrCat(first + i)) return false;
  }
  return true;
}

// In any order.
inline bool HaveSameLabels(std::vector<std::string> a, std::vector<std::string> b) {
  std::ranges::sort(a);
  std::ranges::sort(b);
  return a == b;
}

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_LABELS_H_
