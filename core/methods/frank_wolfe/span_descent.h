#ifndef THALWEG_CORE_METHODS_FRANK_WOLFE_SPAN_DESCENT_H_
#define THALWEG_CORE_METHODS_FRANK_WOLFE_SPAN_DESCENT_H_

#include "core/objectives/completion.h"

namespace thalweg::core {

// Projected gradient steps for matrix completion over a nuclear-norm ball, on a matrix in factors.
//
// Each step is confined to the spans of the factors and of the gradient's products with them. That
// is one round of subspace iteration toward the singular vectors that a whole projection would
// keep, and leaves only a small matrix to project. The steps have the length of J. Barzilai and
// J. Borwein, so the error may rise for a while.
class SpanDescent {
 public:
  // No step exceeds the rank of `start`, which lies in the ball.
  SpanDescent(const Completion& model, double radius, Factors start, double step);

  void Step();

  const Factors& factors() const { return factors_; }
  const Vector& entries() const { return entries_; }  // at the observations
  double step() const { return step_; }

 private:
  const Completion& model_;
  double radius_;
  Index rank_;
  Factors factors_;
  Vector entries_;
  double step_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FRANK_WOLFE_SPAN_DESCENT_H_
