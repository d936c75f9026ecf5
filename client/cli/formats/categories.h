#ifndef THALWEG_CLIENT_CLI_FORMATS_CATEGORIES_H_
#define THALWEG_CLIENT_CLI_FORMATS_CATEGORIES_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/stored_matrix.h"

namespace thalweg::cli {

// For some columns of a matrix, the texts that their entries 0, 1, 2, ... stand for.
using Categories = std::map<int, std::vector<std::string>>;

// The same for all spellings of one category: as Respelled(), in any letter case, and with or
// without a full stop.
std::string CategoryKey(absl::string_view cell, DecimalMark mark);

// Gathers the different values in a column of text.
class CategoryReader {
 public:
  // If the user has `asked` for categories, they may be dates or many.
  CategoryReader(bool asked, DecimalMark mark) : asked_(asked), mark_(mark) {}

  // The number of the category, in the order in which they come.
  int Add(absl::string_view cell);

  // Why the column cannot be used, as in "holds dates". Empty if it can. It `is_whole` at the end.
  std::string Objection(bool is_whole) const;

  // Gives the names in order, and renumbers the `column` in which `matrix` has what Add() gave. If
  // all are true or false there are no names, and the entries become 1 and 0.
  std::vector<std::string> Finish(StoredMatrix& matrix, int column) const;

 private:
  bool IsTruths() const;

  bool asked_;
  DecimalMark mark_;
  absl::flat_hash_map<std::string, int> numbers_;  // by key
  std::vector<std::string> cells_;                 // the first of each
  std::string twins_;  // two spellings of a number, which may or may not be one value
  std::int64_t rows_ = 0;
  std::int64_t dates_ = 0;
};

// Puts in the place of each column its powers or, if it has categories, a column of 0 and 1 for
// each from number `first` on. With many categories the result is sparse.
absl::StatusOr<StoredMatrix> Expand(const StoredMatrix& matrix, const Categories& categories,
                                    int first, int degree);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_CATEGORIES_H_
