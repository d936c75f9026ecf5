#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

class L1Ball final : public Set {
 public:
  L1Ball(Index dimension, double radius) : dimension_(dimension), radius_(radius) {}

  SetTraits traits() const override {
    return {.minimizes_linear = true, .has_interior = radius_ > 0, .diameter = 2 * radius_};
  }

  bool Project(const Vector& v, Vector& projection) const override {
    if (Contains(v)) {
      projection = v;
      return true;
    }
    projection = v.cwiseAbs();
    ProjectOntoSimplex(radius_, projection);
    // Subtracting from zero, unlike negating, leaves no negative zeros.
    projection = (v.array() < 0).select(0.0 - projection.array(), projection);
    return true;
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    Index steepest = 0;
    direction.cwiseAbs().maxCoeff(&steepest);
    vertex.setZero(dimension_);
    vertex[steepest] = direction[steepest] < 0 ? radius_ : -radius_;
    return 0;
  }

  bool Differentiate(const Vector& v, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    if (!Contains(v)) DifferentiateWithFixedSum(projection.cwiseSign(), jacobian);
    return true;
  }

  std::optional<Stencil> MakeStencil() const override {
    return Stencil{{}, {}, Vector::Zero(dimension_), radius_};
  }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return MakeWeightedL1Ball(units, radius_);
  }

 private:
  bool Contains(const Vector& v) const { return v.lpNorm<1>() <= radius_; }

  Index dimension_;
  double radius_;
};

}  // namespace

SetOrError MakeL1Ball(Index dimension, double radius) {
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("radius", radius, 0));
  return std::make_unique<L1Ball>(dimension, radius);
}

}  // namespace thalweg::core
