#include "core/sets/box.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/refusal.h"

namespace thalweg::core {

namespace {

class Box final : public Set {
 public:
  Box(Vector lower, Vector upper) : lower_(std::move(lower)), upper_(std::move(upper)) {}

  void Project(const Vector& v, Vector& projection) const override {
    projection = v.cwiseMax(lower_).cwiseMin(upper_);
  }

  void MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    vertex = (direction.array() < 0).select(upper_, lower_);
  }

  void Differentiate(const Vector& v, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    jacobian.free.array() *= (v.array() == projection.array()).cast<double>();
  }

  bool IsBounded() const override { return IsFinite(lower_) && IsFinite(upper_); }
  bool IsSeparable() const override { return true; }

 private:
  Vector lower_;
  Vector upper_;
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

}  // namespace thalweg::core
