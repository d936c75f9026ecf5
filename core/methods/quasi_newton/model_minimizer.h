#ifndef THALWEG_CORE_METHODS_QUASI_NEWTON_MODEL_MINIMIZER_H_
#define THALWEG_CORE_METHODS_QUASI_NEWTON_MODEL_MINIMIZER_H_

#include <optional>
#include <utility>

#include "core/methods/quasi_newton/remote_newton.h"
#include "core/methods/quasi_newton/separable_newton.h"

namespace thalweg::core {

// Minimizes <slope, d> + d'Bd / 2 + h(x + d) / scale over the set, where slope = gradient / scale.
//
// A small polyhedron can do that itself, a larger one has its Program, and a box has
// SeparableNewton. For other sets, Newton's method on the fixed point of the prox usually finds the
// right face within two or three steps, whatever the conditioning. The client's prox has
// RemoteNewton. Either can fail, so accelerated gradient steps stand behind them. All of that
// happens in the variables of the metric.
class ModelMinimizer {
 public:
  ModelMinimizer(const Problem& problem, const Metric& metric);

  // Writes the minimizer, and returns what ModelMethod::Propose() does.
  Task<double> Minimize(Oracles& oracles, const Sample& current, CurvatureModel& model,
                        Vector& proposal);

  // A subgradient of the set and the penalty there, if a Program or the client's prox has shown
  // one.
  const Vector& normal() const { return normal_; }

  // Of a program's rows, from which its next model starts. They show which rows hold.
  const Vector& prices() const { return prices_; }
  void set_prices(Vector prices) { prices_ = std::move(prices); }

  void Visit(Archive& archive);

 private:
  // A point of the model: its move from the iterate, and B times that.
  struct Point {
    Vector move;
    Vector bend;
  };

  struct Subproblem;

  double SolveProgram(Program& program, const Sample& current, CurvatureModel& model,
                      Vector& proposal);
  Task<Done> SolveBuiltIn(Subproblem& sub);
  Task<Done> SolveRemote(Subproblem& sub);
  Task<bool> Forward(Subproblem& sub, const Point& from, double step);
  Task<bool> Polish(Subproblem& sub, const Point& from);
  bool AskTheSet(Subproblem& sub);
  Task<bool> RunNewton(Subproblem& sub);
  Task<bool> RunAcceleratedGradient(Subproblem& sub, int steps);

  const Problem& problem_;
  const Metric& metric_;

  RemoteNewton remote_;
  std::optional<SeparableNewton> separable_;
  Vector prices_;
  Vector normal_;
  Sample origin_;  // the iterate, without its gradient
  Vector slope_;
  Vector moved_;
  Vector unscaled_;
  Vector residual_;
  Vector along_;
  Sample landed_;
  Point point_;
  Point ahead_;
  Point candidate_;
  ProxJacobian face_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_QUASI_NEWTON_MODEL_MINIMIZER_H_
