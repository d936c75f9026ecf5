#ifndef THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_
#define THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "core/oracles/call.h"

namespace thalweg::core {

// A gradient from about 2n values, accurate to second order, all at points of the set.
//
// In a box the differences are central, or one-sided at a bound. In another set they go toward
// the points of its Stencil; convexity keeps those segments inside, even on a curved boundary.
class FiniteDifferences {
 public:
  explicit FiniteDifferences(const Problem& problem);

  // The most calls that one gradient takes.
  Index cost() const { return 2 * dimension_ + 3; }

  // Appends the calls for the gradient at x. Their variations refer to bases().
  void Plan(const Vector& x, std::vector<RemoteCall>& query);
  std::span<const Vector> bases() const { return bases_; }

  // Once they are answered, fills in the sample. Returns false if the values turn out to be
  // float32, which needs longer steps: then plan again.
  bool Assemble(Sample& at);

  void Visit(Archive& archive) {
    archive.Field("precision", precision_);
    archive.Field("assembled", assembled_);
    archive.Field("resolution", resolution_);
  }

 private:
  bool in_box() const { return stencil_.center.size() == 0; }
  void PlanInBox(const Vector& x, double share);
  void PlanTowardStencil(const Vector& x, double share);

  Index dimension_;
  Stencil stencil_;
  double least_size_;  // stands in for an entry of x near zero
  double precision_ = kEpsilon;
  bool assembled_ = false;
  double resolution_ = kInfinity;  // the least difference yet seen between values

  // Direction i has two points, at these offsets along it. The stencil's centre is direction n.
  std::vector<Vector> bases_;
  std::vector<std::array<Variation, 2>> points_;
  std::vector<std::array<double, 2>> offsets_;
  std::vector<std::array<double, 2>> values_;
  double value_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_
