#ifndef THALWEG_CORE_METHODS_SQP_LAGRANGIAN_MODEL_H_
#define THALWEG_CORE_METHODS_SQP_LAGRANGIAN_MODEL_H_

#include "core/linalg/bfgs_model.h"
#include "core/point/sample.h"
#include "core/steps/setup.h"

namespace thalweg::core {

// A BFGS model of the Lagrangian. That need curve upward only along the constraints, and the model
// must do so everywhere.
class LagrangianModel {
 public:
  explicit LagrangianModel(const Setup& setup);

  // At first its step is about ten times the `typical` size of a variable.
  void Start(const Sample& start, const Vector& typical);

  // Drops what it has learned, except that it is at least as stiff as it began.
  void Forget();

  // The solution of the latest program, and its multipliers.
  struct Face {
    const Vector& target;
    const Vector& holding;
  };

  // The step went that `fraction` of the way to the target. It is 0 for any other move.
  void Learn(const Sample& from, const Sample& to, const Vector& multipliers, Face face,
             double fraction);

  BfgsModel& bfgs() { return bfgs_; }
  const BfgsModel& bfgs() const { return bfgs_; }
  Vector Times(const Vector& move);

  // How steep the start was, over the typical sizes.
  double first_pull() const;

  void Visit(Archive& archive, const Vector& typical);

 private:
  Vector AlongFace(const Sample& at, Face face, const Vector& slope) const;

  const Problem& problem_;
  BfgsModel bfgs_;
  double first_scale_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_SQP_LAGRANGIAN_MODEL_H_
