// The problem that `sqp` solves between two calls.

#ifndef THALWEG_CORE_METHODS_SQP_SUBPROBLEM_H_
#define THALWEG_CORE_METHODS_SQP_SUBPROBLEM_H_

#include <optional>

#include "core/methods/sqp/quadrics.h"
#include "core/sets/inequalities.h"

namespace thalweg::core {

// Minimizes the merit of the models: that of the objective, plus a price times the violation of
// each constraint's. The constraints stay curved, so a move can follow one. It must keep to the set
// and to a box, which is the trust region. All is in the variables of the Quadrics.
//
// This takes quadratic programs in turn, which cost no call.
class CurvedProgram {
 public:
  struct Solution {
    Vector z;
    Vector multipliers;  // The Lagrangian adds these times the constraints.
  };

  // `limits` has those of the models, and `faces` the set's.
  CurvedProgram(const Quadrics& models, Responses limits, Inequalities faces, double radius);

  Solution Minimize(const Vector& prices, Solution start) const;

  Vector Violations(const Vector& z) const;
  double Merit(const Vector& prices, const Vector& z) const;

 private:
  class Tangent;

  const Quadrics& models_;
  Responses limits_;
  Inequalities faces_;  // with the box
  double radius_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_SQP_SUBPROBLEM_H_
