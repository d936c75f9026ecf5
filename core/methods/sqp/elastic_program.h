#ifndef THALWEG_CORE_METHODS_SQP_ELASTIC_PROGRAM_H_
#define THALWEG_CORE_METHODS_SQP_ELASTIC_PROGRAM_H_

#include <memory>
#include <optional>

#include "core/linalg/curvature_model.h"
#include "core/point/sample.h"
#include "core/problem/problem.h"
#include "core/subproblems/program.h"

namespace thalweg::core {

// Minimizes a model of the Lagrangian, plus the penalty, over the set and the tangents of the
// constraints. A tangent may be missed at a price, so there always is a solution.
class ElasticProgram {
 public:
  struct Solution {
    Vector x;
    Vector misses;  // of the tangents' limits: positive above the upper one
    Vector
        multipliers;  // The Lagrangian adds these times the constraints, and then the set's rows.
  };

  // The point and the model outlive it.
  ElasticProgram(const Problem& problem, const Sample& at, const Vector& widths,
                 CurvatureModel& model);

  // `guess` is empty, or has multipliers.
  std::optional<Solution> Minimize(const Vector& prices, const Vector& guess);

 private:
  const Set* set_;
  Index n_;
  Index m_;  // constraints, each with a variable for its miss
  QuadraticModel model_;
  std::unique_ptr<Program> program_;
  Terms terms_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_SQP_ELASTIC_PROGRAM_H_
