#ifndef THALWEG_CORE_STEPS_TRUST_REGION_H_
#define THALWEG_CORE_STEPS_TRUST_REGION_H_

#include "core/units/units.h"

namespace thalweg::core {

// How far a model is believed. A move is measured with each entry divided by its width, which is
// the size of that variable, and may be as long as the radius.
class TrustRegion {
 public:
  // `least` stands in for the entries of x near zero.
  void Start(Vector least, double radius);

  Vector Widths(const Vector& x) const { return x.cwiseAbs().cwiseMax(least_); }
  double radius() const { return radius_; }
  void Widen(double radius) { radius_ = std::max(radius_, radius); }

  // The share of the model's promise that a move has delivered. Where the values cannot tell, the
  // model is believed.
  static double Delivery(double gain, double promise, double noise);
  static bool Accepts(double delivery);

  // After a move of this length.
  void Resize(double length, double delivery);

  void Visit(Archive& archive);

 private:
  Vector least_;
  double radius_ = 1;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_TRUST_REGION_H_
