#ifndef THALWEG_CORE_LINALG_HESSIAN_MODEL_H_
#define THALWEG_CORE_LINALG_HESSIAN_MODEL_H_

#include <memory>

#include "core/linalg/curvature_model.h"

namespace thalweg::core {

// The Hessian whose n * n entries are given, made positive definite if it is not safely so. First
// the entries where `free` is 0 lose their ties to the others, since curvature against a bound must
// not distort the rest. Then each eigenvalue becomes its size, and at least `least_curvature`.
std::unique_ptr<CurvatureModel> MakeHessianModel(const Vector& entries, const Vector& free,
                                                 double least_curvature);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_HESSIAN_MODEL_H_
