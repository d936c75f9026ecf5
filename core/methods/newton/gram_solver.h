#ifndef THALWEG_CORE_METHODS_NEWTON_GRAM_SOLVER_H_
#define THALWEG_CORE_METHODS_NEWTON_GRAM_SOLVER_H_

#include <optional>
#include <vector>

#include "core/linalg/basis_factors.h"
#include "core/methods/newton/subproblem.h"
#include "core/oracles/oracles.h"

namespace thalweg::core {

// Solves a subproblem whose Hessian is formed. Coordinate steps find the face on which the minimum
// lies and a factorization solves on it, so the conditioning hardly matters.
class GramSolver {
 public:
  // Columns that depend on others, in the sense of BasisFactors, stay where they are.
  GramSolver(const Subproblem& problem, const Matrix& hessian, double least_pivot);

  // Of a typical solve, in the units of DataMatrix::Costs.
  static double Cost(const Subproblem& problem);

  // With a tolerance of 0, goes on until the solution is exact.
  Task<Solution> Solve(Oracles& oracles, double tolerance);

  // After an exact solve: whether the directions that it took for flat are flat in the data too.
  // Forming the Hessian squares the condition number, and can make a small curvature look like
  // none.
  bool Resolved() const;

 private:
  double SweepCoordinates();
  bool StepOnFace();
  Vector FindFaceStep();
  bool IsOptimal() const;
  double RiseTo(const Vector& point) const;
  void MoveTo(const Vector& point);

  const Subproblem& problem_;
  const Matrix& hessian_;
  double least_pivot_;
  Vector v_;
  Vector slope_;  // of the quadratic at v
  bool unbounded_ = false;
  std::vector<int> free_;  // the entries of the latest face
  std::optional<BasisFactors> factors_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_NEWTON_GRAM_SOLVER_H_
