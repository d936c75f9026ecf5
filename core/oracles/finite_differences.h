#ifndef THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_
#define THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "core/oracles/call.h"
#include "core/oracles/noise.h"

namespace thalweg::core {

// A gradient from about 2n values, accurate to second order, all at points of the set.
//
// In a box the differences are central, or one-sided at a bound. In another set they go toward
// the points of its Stencil; convexity keeps those segments inside, even on a curved boundary.
class FiniteDifferences {
 public:
  FiniteDifferences(const Problem& problem, Noise& noise);

  // The most calls that one gradient takes.
  Index cost() const { return 2 * dimension_ + 3; }

  // Appends the calls for the gradient at x. Their variations refer to bases().
  void Plan(const Vector& x, std::vector<RemoteCall>& query);
  std::span<const Vector> bases() const { return bases_; }

  // Once they are answered, fills in the sample. Returns false if the values show that other steps
  // are needed, longer ones for float32 or shorter ones for a small variable: then plan again.
  bool Assemble(Sample& at);

  void Visit(Archive& archive);

 private:
  bool in_box() const { return stencil_.center.size() == 0; }
  void PlanInBox(const Vector& x, double share);
  void PlanTowardStencil(const Vector& x, double share);
  bool AdjustSizes(const Vector& x);

  Noise& noise_;
  Index dimension_;
  Stencil stencil_;
  double least_size_;       // stands in for x near zero
  Vector least_sizes_;      // and in a box, for each entry
  double first_value_ = 0;  // its size
  bool noisy_ = false;      // Shorter steps do not help.
  bool assembled_ = false;
  double resolution_ = kInfinity;  // the least difference yet seen between values

  // Direction i has two points, at these offsets along it. The stencil's centre is direction n.
  std::vector<Vector> bases_;
  std::vector<std::array<Variation, 2>> points_;
  std::vector<std::array<double, 2>> offsets_;
  std::vector<std::array<double, 2>> values_;
  double value_ = 0;

  // From before the steps were shortened, until the shorter ones have been answered.
  Vector earlier_sizes_;
  Vector earlier_bends_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_
