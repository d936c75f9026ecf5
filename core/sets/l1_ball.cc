#include "core/sets/l1_ball.h"

#include "core/refusal.h"
#include "core/sets/simplex.h"

namespace thalweg::core {

namespace {

class L1Ball final : public Set {
 public:
  explicit L1Ball(double radius) : radius_(radius) {}

  void Project(const Vector& v, Vector& projection) const override {
    if (Contains(v)) {
      projection = v;
      return;
    }
    projection = v.cwiseAbs();
    ProjectOntoSimplex(radius_, projection);
    // Subtracting from zero, unlike negating, leaves no negative zeros.
    projection = (v.array() < 0).select(0.0 - projection.array(), projection);
  }

  void MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    Index steepest = 0;
    direction.cwiseAbs().maxCoeff(&steepest);
    vertex.setZero(direction.size());
    vertex[steepest] = direction[steepest] < 0 ? radius_ : -radius_;
  }

  void Differentiate(const Vector& v, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    if (!Contains(v)) DifferentiateOnSignedFace(projection, jacobian);
  }

 private:
  bool Contains(const Vector& v) const { return v.lpNorm<1>() <= radius_; }

  double radius_;
};

}  // namespace

SetOrError MakeL1Ball(double radius) {
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("radius", radius, 0));
  return std::make_unique<L1Ball>(radius);
}

}  // namespace thalweg::core
