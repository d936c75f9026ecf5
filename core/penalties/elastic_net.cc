#include <utility>

#include "core/penalties/catalogue.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

// The center is 0 unless l2 is.
class ElasticNet final : public Penalty {
 public:
  ElasticNet(Vector l1, Vector l2, Vector center)
      : l1_(std::move(l1)), l2_(std::move(l2)), center_(std::move(center)) {
    traits_ = {.separable = true,
               .isotropic = l2_.minCoeff() == l2_.maxCoeff() && l1_.maxCoeff() == 0,
               .centered = center_.any()};
  }

  PenaltyTraits traits() const override { return traits_; }

  double Value(const Vector& x) const override {
    return (x - center_).cwiseAbs().dot(l1_ + l2_.cwiseProduct(x.cwiseAbs()) / 2);
  }

  void Prox(const Vector& v, double step, Vector& z) const override {
    z = center_.cwiseMax(v - step * l1_).cwiseMin(v + step * l1_).array() /
        (1 + step * l2_.array());
  }

  bool Differentiate(const Vector& v, double step, ProxJacobian& jacobian) const override {
    jacobian.free = ((v - center_).array().abs() >= step * l1_.array()).cast<double>();
    jacobian.scale = 1 / (1 + step * l2_.array());
    return true;
  }

  std::unique_ptr<Penalty> Rescaled(const Vector& units) const override {
    return std::make_unique<ElasticNet>(
        l1_.cwiseProduct(units), l2_.cwiseProduct(units.cwiseAbs2()), center_.cwiseQuotient(units));
  }

  void Describe(double factor, Separable& part) const override {
    part.l1.head(l1_.size()) = factor * l1_;
    part.l2.head(l2_.size()) = factor * l2_;
    part.center.head(center_.size()) = center_;
  }

 private:
  Vector l1_;
  Vector l2_;
  Vector center_;
  PenaltyTraits traits_;
};

}  // namespace

PenaltyOrError MakeElasticNet(Index dimension, Vector l1, Vector l2) {
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("l1", dimension, l1));
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("l2", dimension, l2));
  return std::make_unique<ElasticNet>(std::move(l1), std::move(l2), Vector::Zero(dimension));
}

PenaltyOrError MakeL1(Index dimension, Vector weight, Vector center) {
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("weight", dimension, weight));
  THALWEG_RETURN_IF_ERROR(BroadcastFinite("center", dimension, center));
  return std::make_unique<ElasticNet>(std::move(weight), Vector::Zero(dimension),
                                      std::move(center));
}

PenaltyOrError MakeSquaredL2(Index dimension, Vector weight) {
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("weight", dimension, weight));
  return std::make_unique<ElasticNet>(Vector::Zero(dimension), std::move(weight),
                                      Vector::Zero(dimension));
}

}  // namespace thalweg::core
