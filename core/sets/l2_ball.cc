#include "core/sets/l2_ball.h"

#include <utility>

#include "core/refusal.h"

namespace thalweg::core {

namespace {

class L2Ball final : public Set {
 public:
  L2Ball(double radius, Vector center) : radius_(radius), center_(std::move(center)) {}

  void Project(const Vector& v, Vector& projection) const override {
    const double distance = Norm(v - center_);
    if (distance <= radius_) {
      projection = v;
    } else {
      projection = center_ + (v - center_) / distance * radius_;
    }
  }

  void MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    const double norm = Norm(direction);
    vertex = center_;
    if (norm > 0) vertex -= direction / norm * radius_;
  }

  void Differentiate(const Vector& v, const Vector& /*projection*/,
                     ProxJacobian& jacobian) const override {
    const double distance = Norm(v - center_);
    if (radius_ == 0) {
      jacobian.free.setZero();
    } else if (distance > radius_) {
      jacobian.normal = (v - center_) / distance;
      jacobian.scale = radius_ / distance;
    }
  }

 private:
  double radius_;
  Vector center_;
};

}  // namespace

SetOrError MakeL2Ball(Index dimension, double radius, Vector center) {
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("radius", radius, 0));
  THALWEG_RETURN_IF_ERROR(Broadcast("center", dimension, center));
  THALWEG_RETURN_IF_ERROR(RequireFinite("center", center));
  return std::make_unique<L2Ball>(radius, std::move(center));
}

}  // namespace thalweg::core
