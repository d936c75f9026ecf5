#include <utility>

#include "core/penalties/catalogue.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

class ElasticNet final : public Penalty {
 public:
  ElasticNet(Vector l1, Vector l2)
      : l1_(std::move(l1)), l2_(std::move(l2)), uniform_l2_(l2_.minCoeff() == l2_.maxCoeff()) {}

  PenaltyTraits traits() const override {
    return {.separable = true, .isotropic = uniform_l2_ && l1_.maxCoeff() == 0};
  }

  double Value(const Vector& x) const override {
    return x.cwiseAbs().dot(l1_ + l2_.cwiseProduct(x.cwiseAbs()) / 2);
  }

  void Prox(const Vector& v, double step, Vector& z) const override {
    z = (v - v.cwiseMax(-step * l1_).cwiseMin(step * l1_)).array() / (1 + step * l2_.array());
  }

  bool Differentiate(const Vector& v, double step, ProxJacobian& jacobian) const override {
    jacobian.free = (v.array().abs() >= step * l1_.array()).cast<double>();
    jacobian.scale = 1 / (1 + step * l2_.array());
    return true;
  }

  std::unique_ptr<Penalty> Rescaled(const Vector& units) const override {
    return std::make_unique<ElasticNet>(l1_.cwiseProduct(units),
                                        l2_.cwiseProduct(units.cwiseAbs2()));
  }

  void AddWeights(double factor, Eigen::Ref<Vector> l1, Eigen::Ref<Vector> l2) const override {
    l1 += factor * l1_;
    l2 += factor * l2_;
  }

 private:
  Vector l1_;
  Vector l2_;
  bool uniform_l2_;
};

}  // namespace

PenaltyOrError MakeElasticNet(Index dimension, Vector l1, Vector l2) {
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("l1", dimension, l1));
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("l2", dimension, l2));
  return std::make_unique<ElasticNet>(std::move(l1), std::move(l2));
}

PenaltyOrError MakeL1(Index dimension, Vector weight) {
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("weight", dimension, weight));
  return std::make_unique<ElasticNet>(std::move(weight), Vector::Zero(dimension));
}

PenaltyOrError MakeSquaredL2(Index dimension, Vector weight) {
  THALWEG_RETURN_IF_ERROR(BroadcastWeights("weight", dimension, weight));
  return std::make_unique<ElasticNet>(Vector::Zero(dimension), std::move(weight));
}

}  // namespace thalweg::core
