#include <numbers>

#include "core/linalg/spectral.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

class SemidefiniteCone final : public Set {
 public:
  explicit SemidefiniteCone(Shape shape) : shape_(shape) {}

  SetTraits traits() const override { return {.has_interior = false, .costly = true}; }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    MapEigenvalues([](Vector& values) { values = values.cwiseMax(0); },
                   shape_.Transposed(projection));
    return true;
  }

 private:
  Shape shape_;
};

class Spectrahedron final : public Set {
 public:
  Spectrahedron(Shape shape, double trace) : shape_(shape), trace_(trace) {}

  SetTraits traits() const override {
    return {.minimizes_linear = true,
            .has_interior = false,
            .costly = true,
            .diameter = std::numbers::sqrt2 * trace_,
            .spectrahedron_trace = trace_};
  }

  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    MapEigenvalues([&](Vector& values) { ProjectOntoSimplex(trace_, values); },
                   shape_.Transposed(projection));
    return true;
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    const auto matrix = shape_.Transposed(direction);
    const ExtremePair pair = TopEigenvector(-(matrix / 2 + matrix.transpose() / 2));
    shape_.Transposed(vertex).noalias() = pair.left * pair.left.transpose();
    vertex *= trace_;
    return trace_ * pair.slack;
  }

 private:
  Shape shape_;
  double trace_;
};

}  // namespace

SetOrError MakeSemidefiniteCone(Shape shape) {
  THALWEG_RETURN_IF_ERROR(shape.RequireSquare());
  return std::make_unique<SemidefiniteCone>(shape);
}

SetOrError MakeSpectrahedron(Shape shape, double trace) {
  THALWEG_RETURN_IF_ERROR(shape.RequireSquare());
  THALWEG_RETURN_IF_ERROR(RequirePositive("trace", trace));
  return std::make_unique<Spectrahedron>(shape, trace);
}

}  // namespace thalweg::core
