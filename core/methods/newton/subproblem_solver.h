#ifndef THALWEG_CORE_METHODS_NEWTON_SUBPROBLEM_SOLVER_H_
#define THALWEG_CORE_METHODS_NEWTON_SUBPROBLEM_SOLVER_H_

#include <vector>

#include "core/methods/newton/subproblem.h"
#include "core/oracles/oracles.h"
#include "core/runtime/checkpoint.h"

namespace thalweg::core {

// Solves each subproblem in the way that should take the least time. Which that is depends on the
// conditioning, which is not known. So it iterates until that has cost as much as forming the
// Hessian would, and forms it from then on.
class SubproblemSolver {
 public:
  static constexpr Index kLargestGram = 3000;  // in columns

  explicit SubproblemSolver(bool forms_hessian) : forms_hessian_(forms_hessian) {}

  Task<Solution> SolveRoughly(Oracles& oracles, const Subproblem& problem, double tolerance);

  // For a step that is to certify a point. It is kExact only if it can be trusted for that.
  Task<Solution> SolveExactly(Oracles& oracles, const Subproblem& problem);

  void Visit(Archive& archive) {
    archive.Field("forms_hessian", forms_hessian_);
    archive.Field("gram_solves", gram_solves_);
    archive.Field("least_pivot", least_pivot_);
  }

 private:
  const Matrix& Hessian(const Subproblem& problem);

  bool forms_hessian_;
  std::uint64_t gram_solves_ = 0;
  double least_pivot_ = 1e-10;  // above the rounding in a sum over many rows

  // The latest Hessian, and what it was made from.
  Matrix hessian_;
  std::vector<int> columns_;
  Vector curvatures_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_NEWTON_SUBPROBLEM_SOLVER_H_
