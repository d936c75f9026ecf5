#ifndef THALWEG_CORE_OBJECTIVES_OBJECTIVE_H_
#define THALWEG_CORE_OBJECTIVES_OBJECTIVE_H_

#include <memory>
#include <span>
#include <stdexcept>
#include <utility>

#include "absl/status/statusor.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// A point that moves one entry at a time, at a cost that does not grow with their number.
class Cursor {
 public:
  virtual ~Cursor() = default;

  virtual double Partial(Index i) const = 0;
  virtual void Move(Index i, double change) = 0;
};

// For a model whose `Partial(x, i)` needs nothing kept but x.
template <class Model>
class PointCursor final : public Cursor {
 public:
  PointCursor(const Model& model, Vector x) : model_(model), x_(std::move(x)) {}

  double Partial(Index i) const override { return model_.Partial(x_, i); }
  void Move(Index i, double change) override { x_[i] += change; }

 private:
  const Model& model_;
  Vector x_;
};

// A function that is evaluated in this process.
class Objective {
 public:
  virtual ~Objective() = default;

  // Returns f(x) and writes its gradient, which has the right length. Outside the domain, returns
  // NaN or infinity.
  virtual double Evaluate(const Vector& x, Vector& gradient) const = 0;

  struct Traits {
    Index dimension = 0;   // 0 if any will do
    Index components = 0;  // that f is the mean of, if it offers their gradients
    bool hessian = false;  // offered only where it is worth its cost
    bool partials = false;
    bool nonsmooth = false;
    bool intercept = false;  // The last entry is one.
  };
  virtual Traits traits() const { return {}; }

  // The next three are for a model whose traits offer them.

  // All n * n entries.
  virtual void Hessian(const Vector& /*x*/, Vector& /*hessian*/) const {
    throw std::logic_error("this model has no Hessian");
  }

  virtual void Partials(const Vector& /*x*/, std::span<const int> /*indices*/,
                        Vector& /*partials*/) const {
    throw std::logic_error("this model has no partial derivatives");
  }

  virtual void ComponentGradient(const Vector& /*x*/, std::span<const int> /*components*/,
                                 Vector& /*mean*/) const {
    throw std::logic_error("this model has no components");
  }

  // The rest is optional.

  virtual std::unique_ptr<Cursor> MakeCursor(const Vector& /*x*/) const { return nullptr; }

  // A Lipschitz constant of each partial derivative along its own axis.
  virtual Vector CoordinateSmoothness() const { return {}; }

  // Whether it finds a direction along which f curves down. That may take many products.
  virtual bool SeemsIndefinite() const { return false; }

  // As Constants has them, or infinite. Finding them may take many passes over the data.
  struct Moduli {
    double smoothness = kInfinity;
    double component_smoothness = kInfinity;
    double lipschitz = kInfinity;  // It holds for components too.
  };
  virtual Moduli Measure() const { return {}; }
};

using ObjectiveOrError = absl::StatusOr<std::unique_ptr<Objective>>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_OBJECTIVES_OBJECTIVE_H_
