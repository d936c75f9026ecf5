#ifndef THALWEG_CLIENT_CLI_MODEL_H_
#define THALWEG_CLIENT_CLI_MODEL_H_

#include "absl/status/statusor.h"
#include "client/cli/formats/dataset.h"
#include "client/cli/formats/saved_model.h"
#include "client/cli/report.h"
#include "client/cli/solve_flags.h"
#include "client/cli/variables.h"
#include "thalweg/objectives.h"

namespace thalweg::cli {

// The objective that a data file and the flags describe.
struct Model {
  Objective objective;
  Variables variables;
  DataFacts data;
  Dataset layout{};  // what was read, without the numbers
};

// Also reads --rhs. The document is freed as soon as it has been parsed.
absl::StatusOr<Model> ReadModel(Document document, const SolveFlags& flags,
                                const Listener& listener);

// The fit with these coefficients, as --save writes it.
SavedModel ToSaved(const Model& model, const SolveFlags& flags, const Vector& x);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_MODEL_H_
