#ifndef THALWEG_CORE_MODELS_OBJECTIVE_H_
#define THALWEG_CORE_MODELS_OBJECTIVE_H_

#include <span>
#include <stdexcept>

#include "core/vector.h"

namespace thalweg::core {

// A function that is evaluated in this process.
class Objective {
 public:
  virtual ~Objective() = default;

  // Returns f(x) and writes its gradient. Outside the domain, returns NaN or infinity.
  virtual double Evaluate(const Vector& x, Vector& gradient) const = 0;

  // The rest is for a model whose traits offer it.
  struct Traits {
    bool hessian = false;
    bool partials = false;
  };
  virtual Traits traits() const { return {}; }

  // All n * n entries.
  virtual void Hessian(const Vector& /*x*/, Vector& /*hessian*/) const {
    throw std::logic_error("this model has no Hessian");
  }

  virtual void Partials(const Vector& /*x*/, std::span<const int> /*indices*/,
                        Vector& /*partials*/) const {
    throw std::logic_error("this model has no partial derivatives");
  }

  // A Lipschitz constant of each partial derivative along its own axis, or nothing.
  virtual Vector CoordinateSmoothness() const { return {}; }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_MODELS_OBJECTIVE_H_
