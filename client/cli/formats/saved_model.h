// The file of `thalweg solve --save`, which docs/tables.md describes.

#ifndef THALWEG_CLIENT_CLI_FORMATS_SAVED_MODEL_H_
#define THALWEG_CLIENT_CLI_FORMATS_SAVED_MODEL_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/formats/document.h"

namespace thalweg::cli {

// A fitted linear model, with all that it takes to read new data. Users store these.
struct SavedModel {
  static constexpr int kVersion = 1;

  struct Column {
    std::string name{};  // empty if the data had no header
    int position = 0;    // among the columns of the data, from 0
    std::optional<std::string> unit{};
    std::vector<std::string> categories{};
    std::vector<double> coefficients{};  // for each category, or else for the powers 1, 2, ...
  };

  std::string loss{};
  std::string target{};
  std::vector<std::string> classes{};  // the negative and the positive one, or none
  double intercept = 0;
  std::vector<Column> columns{};    // in the order of their positions
  int width = 0;                    // how many columns the data had in all
  bool counts_from_zero = false;    // of LIBSVM's indices
  bool verbatim_categories = true;  // If not, any equal number stands for a category.
};

std::string WriteSavedModel(const SavedModel& model);

// Every number of the result is finite, and its parts fit each other.
absl::StatusOr<SavedModel> ReadSavedModel(const Document& document);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_SAVED_MODEL_H_
