#include "core/linalg/spectral.h"
#include "core/penalties/catalogue.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

class NuclearPenalty final : public Penalty {
 public:
  NuclearPenalty(Shape shape, double weight) : shape_(shape), weight_(weight) {}

  PenaltyTraits traits() const override { return {.costly = true}; }

  double Value(const Vector& x) const override {
    return weight_ * NuclearNorm(shape_.Transposed(x));
  }

  void Prox(const Vector& v, double step, Vector& z) const override {
    z = v;
    ShrinkSingularValues([&](Vector& values) { values = (values.array() - step * weight_).max(0); },
                         shape_.Transposed(z));
  }

 private:
  Shape shape_;
  double weight_;
};

}  // namespace

PenaltyOrError MakeNuclearNorm(Shape shape, double weight) {
  THALWEG_RETURN_IF_ERROR(shape.RequireMatrix());
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("weight", weight, 0));
  return std::make_unique<NuclearPenalty>(shape, weight);
}

}  // namespace thalweg::core
