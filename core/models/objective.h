#ifndef THALWEG_CORE_MODELS_OBJECTIVE_H_
#define THALWEG_CORE_MODELS_OBJECTIVE_H_

#include "core/vector.h"

namespace thalweg::core {

// A smooth function that is evaluated in this process.
class Objective {
 public:
  virtual ~Objective() = default;

  // Returns f(x) and writes its gradient. Outside the domain, returns NaN or infinity.
  virtual double Evaluate(const Vector& x, Vector& gradient) const = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_MODELS_OBJECTIVE_H_
