#include "core/penalties/l1.h"

#include <utility>

#include "core/refusal.h"

namespace thalweg::core {

namespace {

class L1 final : public Penalty {
 public:
  explicit L1(Vector weight) : weight_(std::move(weight)) {}

  double Value(const Vector& x) const override { return weight_.dot(x.cwiseAbs()); }

  void Prox(const Vector& v, double step, Vector& z) const override {
    z = v - v.cwiseMax(-step * weight_).cwiseMin(step * weight_);
  }

  void Differentiate(const Vector& v, double step, ProxJacobian& jacobian) const override {
    jacobian.free = (v.array().abs() >= step * weight_.array()).cast<double>();
  }

  bool IsSeparable() const override { return true; }

 private:
  Vector weight_;
};

}  // namespace

PenaltyOrError MakeL1(Index dimension, Vector weight) {
  THALWEG_RETURN_IF_ERROR(Broadcast("weight", dimension, weight));
  THALWEG_RETURN_IF_ERROR(RequireFinite("weight", weight));
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("weight", weight.minCoeff(), 0));
  return std::make_unique<L1>(std::move(weight));
}

}  // namespace thalweg::core
