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

// The same for all spellings of one category: in any letter case, or as any equal number.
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

  struct Outcome {
    std::vector<double> values;      // what takes the place of each number that Add() gave
    std::vector<std::string> names;  // in order. None if all are true or false, and so 1 or 0.
  };
  Outcome Finish() const;

 private:
  bool IsTruths() const;

  bool asked_;
  DecimalMark mark_;
  absl::flat_hash_map<std::string, int> numbers_;  // by key
  std::vector<std::string> spellings_;
  std::int64_t rows_ = 0;
  std::size_t dates_ = 0;
};

// Puts in the place of each column its powers or, if it has categories, a column of 0 and 1 for
// each from number `first` on. With many categories the result is sparse.
absl::StatusOr<StoredMatrix> Expand(const StoredMatrix& matrix, const Categories& categories,
                                    int first, int degree);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_CATEGORIES_H_
