#include "core/methods/subgradient/mirror_maps.h"

#include <cmath>
#include <limits>

#include "core/linalg/spectral.h"

namespace thalweg::core {

namespace {

class EuclideanMap final : public MirrorMap {
 public:
  void Step(Oracles& oracles, const Sample& from, double step, Sample& next) override {
    moved_ = from.x - step * from.gradient;
    oracles.Add(Prox(moved_, step, next));
  }

  void Certify(Iterate& reached, double step) const override {
    reached.CertifyAsProx(moved_, step);
  }

 private:
  Vector moved_;
};

class ClientMap final : public MirrorMap {
 public:
  void Step(Oracles& oracles, const Sample& from, double step, Sample& next) override {
    oracles.Add(BregmanStep(from, step, next.x));
  }
};

// The entropy of the entries of x or of its eigenvalues, scaled so that it is strongly convex with
// constant 1 in their l1 norm. The state is the logarithm, where small weights do not underflow.
class EntropyMap final : public MirrorMap {
 public:
  EntropyMap(Shape shape, double total) : shape_(shape), total_(total) {}

  std::optional<double> ChooseStart(Vector& x) const override {
    double least = 0;
    const auto lift = [&](Vector& weights) {
      if (weights.minCoeff() <= kLeastShare * total_) {
        weights.setConstant(total_ / static_cast<double>(weights.size()));
      }
      least = weights.minCoeff();
    };
    MapWeights(lift, x);
    return total_ * total_ * std::max(std::log(total_ / least), kEpsilon);
  }

  void Reset(const Vector& x) override {
    logarithm_ = x;
    MapWeights(
        [](Vector& weights) {
          weights = weights.cwiseMax(std::numeric_limits<double>::min()).array().log();
        },
        logarithm_);
  }

  void Step(Oracles& /*oracles*/, const Sample& from, double step, Sample& next) override {
    logarithm_ -= step / total_ * from.gradient;
    next.x = logarithm_;
    double shift = 0;
    const auto exponentiate = [&](Vector& weights) {
      shift = weights.maxCoeff();
      weights = (weights.array() - shift).unaryExpr([](double entry) { return std::exp(entry); });
      weights *= total_ / weights.sum();
    };
    MapWeights(exponentiate, next.x);
    if (shape_.IsMatrix()) {
      shape_.Transposed(logarithm_).diagonal().array() -= shift;
    } else {
      logarithm_.array() -= shift;
    }
  }

  // Half the range, since a shift of all weights changes nothing.
  double DualNorm(const Vector& gradient) const override {
    double range = 0;
    Vector copy = gradient;
    MapWeights([&](Vector& weights) { range = weights.maxCoeff() - weights.minCoeff(); }, copy);
    return range / 2;
  }

  void Visit(Archive& archive) override { archive.Field("logarithm", logarithm_); }

 private:
  // An eigenvalue that should be zero comes out as rounding.
  static constexpr double kLeastShare = 1e-14;

  void MapWeights(const ValueMap& map, Vector& x) const {
    shape_.IsMatrix() ? MapEigenvalues(map, shape_.Transposed(x)) : map(x);
  }

  Shape shape_;
  double total_;
  Vector logarithm_;
};

}  // namespace

std::unique_ptr<MirrorMap> MakeEuclideanMap() { return std::make_unique<EuclideanMap>(); }

std::unique_ptr<MirrorMap> MakeClientMap() { return std::make_unique<ClientMap>(); }

std::unique_ptr<MirrorMap> MakeEntropyMap(double total) {
  return std::make_unique<EntropyMap>(Shape(), total);
}

std::unique_ptr<MirrorMap> MakeVonNeumannMap(Shape shape, double trace) {
  return std::make_unique<EntropyMap>(shape, trace);
}

}  // namespace thalweg::core
