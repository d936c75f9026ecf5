#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

namespace {

class Box final : public Set {
 public:
  Box(Vector lower, Vector upper) : lower_(std::move(lower)), upper_(std::move(upper)) {
    traits_.minimizes_linear = IsFinite(lower_) && IsFinite(upper_);
    traits_.separable = true;
    traits_.has_interior = (lower_.array() < upper_.array()).all();
    traits_.diameter = Norm(upper_ - lower_);
  }

  SetTraits traits() const override { return traits_; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v.cwiseMax(lower_).cwiseMin(upper_);
    return true;
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    vertex = (direction.array() < 0).select(upper_, lower_);
    return 0;
  }

  bool Differentiate(const Vector& v, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    jacobian.free.array() *= (v.array() == projection.array()).cast<double>();
    return true;
  }

  bool Describe(SystemBuilder& system, Index first) const override {
    system.AddBounds(first, lower_, upper_);
    return true;
  }

  std::optional<Stencil> MakeStencil() const override { return Stencil{lower_, upper_, {}}; }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return std::make_unique<Box>(lower_.cwiseQuotient(units), upper_.cwiseQuotient(units));
  }

 private:
  Vector lower_;
  Vector upper_;
  SetTraits traits_;
};

}  // namespace

SetOrError MakeBox(Index dimension, Vector lower, Vector upper) {
  THALWEG_RETURN_IF_ERROR(Broadcast("lower", dimension, lower));
  THALWEG_RETURN_IF_ERROR(Broadcast("upper", dimension, upper));
  for (Index i = 0; i < dimension; ++i) {
    if (std::isnan(lower[i]) || std::isnan(upper[i])) {
      return InvalidField(std::isnan(lower[i]) ? "lower" : "upper",
                          absl::StrCat("must be a number, but entry ", i, " is nan"));
    }
    if (lower[i] > upper[i] || lower[i] == kInfinity || upper[i] == -kInfinity) {
      return InvalidField("lower", absl::StrCat("the box is empty: in entry ", i, ", lower is ",
                                                lower[i], " and upper is ", upper[i]));
    }
  }
  return std::make_unique<Box>(std::move(lower), std::move(upper));
}

SetOrError MakeLinfBall(Index dimension, double radius, Vector center) {
  THALWEG_RETURN_IF_ERROR(RequireAtLeast("radius", radius, 0));
  THALWEG_RETURN_IF_ERROR(BroadcastFinite("center", dimension, center));
  return std::make_unique<Box>(center.array() - radius, center.array() + radius);
}

SetOrError MakeOrthant(Index dimension) {
  return std::make_unique<Box>(Vector::Zero(dimension), Vector::Constant(dimension, kInfinity));
}

std::unique_ptr<Set> MakeWholeSpace(Index dimension) {
  return std::make_unique<Box>(Vector::Constant(dimension, -kInfinity),
                               Vector::Constant(dimension, kInfinity));
}

}  // namespace thalweg::core
