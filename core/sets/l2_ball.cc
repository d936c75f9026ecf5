#include <utility>

#include "core/linalg/root.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

// The z for which (z - center) / axes has a norm of at most 1.
class Ellipsoid final : public Set {
 public:
  Ellipsoid(Vector axes, Vector center) : axes_(std::move(axes)), center_(std::move(center)) {}

  SetTraits traits() const override { return {}; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    if (Contains(v)) return true;
    const Vector offset = (v - center_).cwiseProduct(Shrinkage(v));
    projection = center_ + offset / Norm(offset.cwiseQuotient(axes_));
    return true;
  }

  bool Differentiate(const Vector& v, const Vector& /*projection*/,
                     ProxJacobian& jacobian) const override {
    if (Contains(v)) return true;
    jacobian.scale = Shrinkage(v);
    const Vector normal = (v - center_).array() * jacobian.scale.array() / axes_.array().square();
    jacobian.normals = normal.stableNormalized();
    return true;
  }

 private:
  bool Contains(const Vector& v) const { return Norm((v - center_).cwiseQuotient(axes_)) <= 1; }

  // The share of each entry of v - center that the projection keeps.
  Vector Shrinkage(const Vector& v) const {
    const Eigen::ArrayXd squares = axes_.array().square();
    return squares / (squares + ShiftToUnitNorm((v - center_).cwiseProduct(axes_), squares));
  }

  Vector axes_;
  Vector center_;
};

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

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    if (radius_ == 0) return std::make_unique<L2Ball>(0, center_.cwiseQuotient(units));
    return std::make_unique<Ellipsoid>(radius_ * units.cwiseInverse(),
                                       center_.cwiseQuotient(units));
  }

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
