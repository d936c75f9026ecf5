#include "core/methods/newton/iterative_solver.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <memory>
#include <utility>

namespace thalweg::core {

namespace {

using Quality = Solution::Quality;

// The Hessian's diagonal, from that of the columns before they are centered.
Vector Center(const Subproblem& problem, const Vector& squares) {
  const Vector centered = squares - problem.model.total * problem.centers.cwiseAbs2();
  return centered.cwiseMax(1e-13 * squares);
}

// The working set of a smooth problem is all of x. The diagonal is the preconditioner, which undoes
// the columns' scales.
Task<Solution> RunConjugateGradients(Oracles& oracles, const Subproblem& problem, double tolerance,
                                     int max_steps) {
  const LocalModel& model = problem.model;
  const Vector& l2 = problem.part.l2;
  const Vector diagonal = Center(problem, model.fit.data().ColumnSquares(model.curvatures)) + l2;
  const Vector inverse = (diagonal.array() > 0).select(diagonal.cwiseInverse(), 0);

  Vector move = Vector::Zero(problem.size());
  Vector residual = -problem.slope - l2.cwiseProduct(problem.x);
  Vector direction = inverse.cwiseProduct(residual);
  Vector product;
  double square = residual.dot(direction);
  const double goal =
      std::max(tolerance * tolerance * square, 1e-4 * inverse.dot(problem.noise.cwiseAbs2()));
  for (int step = 0; step < max_steps && square > goal; ++step) {
    const double curvature =
        model.Multiply(direction, product) + direction.dot(l2.cwiseProduct(direction));
    const double length = square / curvature;
    if (!std::isfinite(length)) break;
    move += length * direction;
    residual -= length * (product + l2.cwiseProduct(direction));
    const double previous = std::exchange(square, residual.dot(inverse.cwiseProduct(residual)));
    direction = inverse.cwiseProduct(residual) + square / previous * direction;
    co_await oracles.Yield();
  }
  co_return Solution{problem.x + move, square <= goal ? Quality::kRough : Quality::kUnfinished};
}

// The columns are scaled by the roots of the curvatures, which leaves plain least squares. They are
// centered through one number, so that sparse ones stay sparse.
class CoordinateSolver {
 public:
  explicit CoordinateSolver(const Subproblem& problem)
      : problem_(problem),
        columns_(
            problem.model.fit.data().Select(problem.columns, problem.model.curvatures.cwiseSqrt())),
        diagonal_(Center(problem,
                         Vector::NullaryExpr(problem.size(),
                                             [&](Index k) { return columns_->SquaredNorm(k); }))),
        state_{problem.x, Vector::Zero(problem.model.curvatures.size())} {}

  const Vector& point() const { return state_.v; }

  // Returns the length of its moves in the Hessian's norm.
  double Sweep() {
    double moved = 0;
    for (Index k = 0; k < problem_.size(); ++k) {
      const double slope = problem_.slope[k] + columns_->Dot(k, state_.image) -
                           problem_.model.total * problem_.centers[k] * state_.offset;
      const double to = problem_.MinimizeEntry(k, state_.v[k], slope, diagonal_[k]);
      const double move = Set(k, to, state_);
      moved += move * move * (diagonal_[k] + problem_.part.l2[k]);
    }
    return std::sqrt(moved);
  }

  // Moves to the combination of the last sweeps' results whose changes cancel best, if that is
  // lower: Q. Bertrand and M. Massias, "Anderson acceleration of coordinate descent", AISTATS 2021.
  void Extrapolate(const Matrix& history) {
    const Index count = history.cols() - 1;
    const Matrix changes =
        diagonal_.cwiseSqrt().asDiagonal() * (history.rightCols(count) - history.leftCols(count));
    Matrix gram = changes.transpose().lazyProduct(changes);
    gram.diagonal() *= 1 + 1e-10;
    const Vector weights = Eigen::LLT<Matrix>(gram).solve(Vector::Ones(count));
    const Vector target =
        state_.v + (history.rightCols(count).colwise() - state_.v) * (weights / weights.sum());
    if (!IsFinite(target)) return;
    State trial = state_;
    for (Index k = 0; k < problem_.size(); ++k) {
      // An entry that has come to rest at a kink stays, and none goes through one.
      const Separable& part = problem_.part;
      if (!part.IsFree(k, trial.v[k])) continue;
      const bool crosses = part.l1[k] > 0 && target[k] * trial.v[k] < 0;
      Set(k, std::clamp(crosses ? 0 : target[k], part.lower[k], part.upper[k]), trial);
    }
    if (Value(trial) < Value(state_)) state_ = std::move(trial);
  }

 private:
  struct State {
    Vector v;
    Vector image;       // the scaled columns times v - x
    double offset = 0;  // the centers times v - x
  };

  double Set(Index k, double to, State& state) const {
    const double move = to - state.v[k];
    if (move == 0 || !std::isfinite(move)) return 0;
    columns_->Add(k, move, state.image);
    state.offset += move * problem_.centers[k];
    state.v[k] = to;
    return move;
  }

  double Value(const State& state) const {
    const double bend =
        state.image.squaredNorm() - problem_.model.total * state.offset * state.offset;
    return problem_.slope.dot(state.v - problem_.x) + bend / 2 +
           problem_.part.Rise(problem_.x, state.v);
  }

  const Subproblem& problem_;
  std::unique_ptr<Columns> columns_;
  Vector diagonal_;
  State state_;
};

Task<Solution> RunCoordinateDescent(Oracles& oracles, const Subproblem& problem, double tolerance,
                                    int max_steps) {
  constexpr Index kMemory = 6;
  co_await oracles.Reserve(problem.model.fit.data().Cost(problem.columns).copy);
  CoordinateSolver solver(problem);
  Matrix history(problem.size(), kMemory);
  double first = 0;
  for (int step = 0; step < max_steps; ++step) {
    const double moved = solver.Sweep();
    if (step == 0) first = moved;
    if (moved <= tolerance * first) co_return Solution{solver.point(), Quality::kRough};
    history.col(step % kMemory) = solver.point();
    if (step % kMemory == kMemory - 1) solver.Extrapolate(history);
    co_await oracles.Yield();
  }
  co_return Solution{solver.point(), Quality::kUnfinished};
}

}  // namespace

Task<Solution> SolveIteratively(Oracles& oracles, const Subproblem& problem, double tolerance,
                                int max_steps) {
  const bool whole = problem.size() == problem.model.slope.size();
  return whole && problem.part.IsSmooth()
             ? RunConjugateGradients(oracles, problem, tolerance, max_steps)
             : RunCoordinateDescent(oracles, problem, tolerance, max_steps);
}

}  // namespace thalweg::core
