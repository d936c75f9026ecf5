#include "core/sets/l2_ball.h"

#include <utility>

#include "core/refusal.h"

namespace thalweg::core {

namespace {

class L2Ball final : public Set {
 public:
  L2Ball(double radius, Vector center) : radius_(radius), center_(std::move(center)) {}

  SetTraits traits() const override {
    return {.minimizes_linear = true, .has_interior = radius_ > 0, .diameter = 2 * radius_};
  }

  bool Project(const Vector& v, Vector& projection) const override {
    const double distance = Norm(v - center_);
    if (distance <= radius_) {
      projection = v;
    } else {
      projection = center_ + (v - center_) / distance * radius_;
    }
    return true;
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    const double norm = Norm(direction);
    vertex = center_;
    if (norm > 0) vertex -= direction / norm * radius_;
    return 0;
  }

  bool Differentiate(const Vector& v, const Vector& /*projection*/,
                     ProxJacobian& jacobian) const override {
    const double distance = Norm(v - center_);
    if (radius_ == 0) {
      jacobian.free.setZero();
    } else if (distance > radius_) {
      jacobian.normals = (v - center_) / distance;
      jacobian.scale *= radius_ / distance;
    }
    return true;
  }

  std::optional<Stencil> MakeStencil() const override { return Stencil{{}, {}, center_, radius_}; }

 private:
  double radius_;
  Vector center_;
};

}  // namespace

SetOrError MakeL2Ball(Index dimension, double radius, Vector center) {
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("radius", radius, 0));
  THALWEG_RETURN_IF_ERROR(BroadcastFinite("center", dimension, center));
  return std::make_unique<L2Ball>(radius, std::move(center));
}

}  // namespace thalweg::core
