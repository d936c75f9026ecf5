#include "core/methods/newton/subproblem_solver.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/methods/newton/gram_solver.h"
#include "core/methods/newton/iterative_solver.h"
#include "core/methods/options.h"

namespace thalweg::core {

namespace {

using Quality = Solution::Quality;

constexpr std::uint64_t kSlowProgress = 16;
constexpr double kFewSteps = 30;
constexpr double kNegligibleCost = 200'000;
constexpr double kManySteps = 2000;

// For columns that have turned out to be nearly dependent, but not quite.
constexpr double kFinestPivot = 1e-13;

// Where the Hessian is too large to form, a step of this accuracy has to stand for the exact one.
constexpr double kCertifyingTolerance = 1e-5;

double GramDoubles(const Subproblem& problem) {
  return Footprint::kCopiesOfSquare * std::pow(problem.size(), 2);
}

}  // namespace

const Matrix& SubproblemSolver::Hessian(const Subproblem& problem) {
  const Vector& curvatures = problem.model.curvatures;
  if (columns_ != problem.columns || curvatures_.size() == 0 || curvatures_ != curvatures) {
    hessian_ = problem.model.fit.data().Gram(problem.columns, curvatures, problem.centers);
    columns_ = problem.columns;
    curvatures_ = curvatures;
  }
  return hessian_;
}

Task<Solution> SubproblemSolver::SolveRoughly(Oracles& oracles, const Subproblem& problem,
                                              double tolerance) {
  if (problem.size() == 0) co_return Solution{{}, Quality::kExact};
  const DataMatrix::Costs costs = problem.model.fit.data().Cost(problem.columns);
  const double solving = GramSolver::Cost(problem);
  const double steps = std::min((costs.gram + solving) / costs.pass, kManySteps);
  const bool large = problem.size() > kLargestGram;
  if (large || (!forms_hessian_ && steps > kFewSteps && costs.gram + solving > kNegligibleCost)) {
    Solution solution = co_await SolveIteratively(oracles, problem, tolerance,
                                                  static_cast<int>(large ? kManySteps : steps));
    if (large || solution.quality != Quality::kUnfinished) co_return solution;
    forms_hessian_ = true;
  }
  // Slow progress may come of columns that only seem dependent, which an exact solve shows.
  ++gram_solves_;
  if (gram_solves_ >= kSlowProgress && std::has_single_bit(gram_solves_)) {
    co_return co_await SolveExactly(oracles, problem);
  }
  co_await oracles.Reserve(GramDoubles(problem));
  GramSolver solver(problem, Hessian(problem), least_pivot_);
  co_return co_await solver.Solve(oracles,
                                  solving < costs.gram + kNegligibleCost ? 0 : tolerance / 10);
}

Task<Solution> SubproblemSolver::SolveExactly(Oracles& oracles, const Subproblem& problem) {
  if (problem.size() == 0) co_return Solution{{}, Quality::kExact};
  if (problem.size() > kLargestGram) {
    Solution solution = co_await SolveIteratively(oracles, problem, kCertifyingTolerance,
                                                  static_cast<int>(kManySteps));
    if (solution.quality == Quality::kRough) solution.quality = Quality::kExact;
    co_return solution;
  }
  forms_hessian_ = true;  // A rough step has led here, and may well do so again.
  co_await oracles.Reserve(GramDoubles(problem));
  for (;; least_pivot_ = kFinestPivot) {
    GramSolver solver(problem, Hessian(problem), least_pivot_);
    Solution solution = co_await solver.Solve(oracles, 0);
    if (solution.quality == Quality::kExact && !solver.Resolved()) {
      solution.quality = Quality::kUnresolved;
    }
    if (solution.quality != Quality::kUnresolved || least_pivot_ == kFinestPivot) {
      co_return solution;
    }
  }
}

}  // namespace thalweg::core
