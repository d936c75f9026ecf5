#ifndef THALWEG_CORE_MODELS_QUADRATIC_H_
#define THALWEG_CORE_MODELS_QUADRATIC_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/models/objective.h"

namespace thalweg::core {

// x'Ax / 2 - b'x + c.
absl::StatusOr<std::unique_ptr<Objective>> MakeQuadratic(Index dimension, const Matrix& a, Vector b,
                                                         double c);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_MODELS_QUADRATIC_H_
