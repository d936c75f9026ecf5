// A quadratic model of the objective, and one of each constraint.

#ifndef THALWEG_CORE_METHODS_SQP_QUADRICS_H_
#define THALWEG_CORE_METHODS_SQP_QUADRICS_H_

#include <span>
#include <vector>

#include "core/point/sample.h"

namespace thalweg::core {

// How the gradients changed along a move. Row 0 is the objective, and the constraints follow.
struct Secant {
  static Secant Between(const Sample& from, const Sample& to);

  Vector move;
  Matrix changes;

  void Visit(Archive& archive);
};

// Each model is of the change from the point, in the variables z = move / widths, and in the order
// of a Secant. Its curvature is a sum of terms of rank one, by the symmetric rank-one update (SR1).
class Quadrics {
 public:
  // The secants come oldest first. Where they have not gone, the objective's curvature is `prior`.
  Quadrics(const Sample& at, const Vector& widths, std::span<const Secant> secants, double prior);

  // Replaces what it has guessed of the objective.
  void SetObjectiveHessian(const Matrix& hessian);

  Vector Values(const Vector& z) const;
  Matrix Slopes(const Vector& z) const;

  // Of this combination of the models.
  Matrix Hessian(const Vector& weights) const;

 private:
  struct Curvature {
    Vector Times(const Vector& z) const;
    void Add(const Vector& axis, double weight);
    void Learn(const Vector& move, const Vector& change);

    double base = 0;  // in every direction
    Matrix axes;
    Vector weights{};
  };

  Matrix slopes_;
  std::vector<Curvature> curvatures_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_SQP_QUADRICS_H_
