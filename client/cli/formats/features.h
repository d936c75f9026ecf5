#ifndef THALWEG_CLIENT_CLI_FORMATS_FEATURES_H_
#define THALWEG_CLIENT_CLI_FORMATS_FEATURES_H_

#include <map>
#include <vector>

#include "client/cli/formats/categories.h"
#include "client/cli/formats/table.h"

namespace thalweg::cli {

// Gathers the features of a table, row by row. A column of text becomes the numbers of its
// categories. All that it is given must outlive it.
class FeatureReader {
 public:
  FeatureReader(Table& table, const Roles& roles, const Source& source);

  absl::Status Add(const Table::Row& row);
  absl::Status Finish(StoredMatrix& matrix, Categories& categories);

 private:
  absl::Status RefuseText(bool is_whole) const;

  const Table& table_;
  const std::vector<int>& columns_;
  const Source& source_;
  std::int64_t first_line_ = kNoLine;
  StoredMatrix matrix_;
  std::map<int, CategoryReader> texts_;  // by feature
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_FEATURES_H_
