#ifndef THALWEG_CORE_METHODS_QUASI_NEWTON_SEPARABLE_NEWTON_H_
#define THALWEG_CORE_METHODS_QUASI_NEWTON_SEPARABLE_NEWTON_H_

#include <optional>

#include "core/linalg/bfgs_model.h"
#include "core/point/sample.h"
#include "core/subproblems/separable.h"

namespace thalweg::core {

// Minimizes a BFGS model with bounds and a penalty that act on each entry by itself.
//
// In the terms of BfgsModel, the entries of the move d interact only through the few numbers
// c = inverse(K) W'U d. For any c, each entry's best value has a formula, so Newton's method solves
// for c, in one pass over W for each step: S. Becker, J. Fadili and P. Ochs, "On quasi-Newton
// forward-backward splitting", SIAM J. Optimization 29 (2019).
class SeparableNewton {
 public:
  explicit SeparableNewton(Separable part) : part_(std::move(part)) {}

  // Writes a near minimizer, and returns what ModelMethod::Propose() does. Empty if it finds none.
  std::optional<double> Minimize(BfgsModel& model, const Sample& at, Vector& proposal);

 private:
  // What the entries' best values come to for one c. The gains are over the model's scale.
  struct Trial {
    Vector c{};
    Vector miss{};  // K c - W'U d
    double gain = 0;
    double gap = 0;         // at least what is left to gain
    double least_gain = 0;  // without the curvature
  };

  Trial Try(BfgsModel& model, const Sample& at, Vector c);

  Separable part_;
  Vector point_;    // of the latest trial
  Vector yields_;   // how much of a push each of its entries follows: 0 on a bound, 1 if free
  Vector counted_;  // the yields that the Jacobian has
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_QUASI_NEWTON_SEPARABLE_NEWTON_H_
