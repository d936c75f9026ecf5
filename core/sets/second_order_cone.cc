#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

class SecondOrderCone final : public Set {
 public:
  SetTraits traits() const override { return {}; }

  bool Project(const Vector& v, Vector& projection) const override {
    const Index last = v.size() - 1;
    const double width = Norm(v.head(last));
    projection = v;
    if (width <= v[last]) return true;
    if (width <= -v[last]) {
      projection.setZero();
    } else {
      projection[last] = width / 2 + v[last] / 2;
      projection.head(last) *= projection[last] / width;
    }
    return true;
  }
};

}  // namespace

SetOrError MakeSecondOrderCone() { return std::make_unique<SecondOrderCone>(); }

}  // namespace thalweg::core
