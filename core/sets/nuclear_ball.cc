#include "core/linalg/spectral.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

class NuclearBall final : public Set {
 public:
  NuclearBall(Shape shape, double radius) : shape_(shape), radius_(radius) {}

  SetTraits traits() const override {
    return {.minimizes_linear = true, .costly = true, .diameter = 2 * radius_};
  }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    const auto onto_l1_ball = [&](Vector& values) {
      if (values.sum() > radius_) ProjectOntoSimplex(radius_, values);
    };
    ShrinkSingularValues(onto_l1_ball, shape_.Transposed(projection));
    return true;
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    const ExtremePair pair = TopSingularPair(shape_.Transposed(direction));
    shape_.Transposed(vertex).noalias() = (-radius_ * pair.left) * pair.right.transpose();
    return radius_ * pair.slack;
  }

  std::optional<Stencil> MakeStencil() const override {
    return Stencil{{}, {}, Vector::Zero(shape_.size), radius_};
  }

 private:
  Shape shape_;
  double radius_;
};

}  // namespace

SetOrError MakeNuclearBall(Shape shape, double radius) {
  THALWEG_RETURN_IF_ERROR(shape.RequireMatrix());
  THALWEG_RETURN_IF_ERROR(RequirePositive("radius", radius));
  return std::make_unique<NuclearBall>(shape, radius);
}

}  // namespace thalweg::core
