// What is known about one point.

#ifndef THALWEG_CORE_SAMPLE_H_
#define THALWEG_CORE_SAMPLE_H_

#include <cstdint>

#include "core/checkpoint.h"
#include "core/vector.h"

namespace thalweg::core {

struct Sample {
  Vector x;
  double value = kNaN;  // f(x)
  Vector gradient;      // of f
  double penalty = 0;   // h(x)

  double Objective() const { return value + penalty; }

  // False outside the domain of f, and before x is evaluated.
  bool InDomain() const { return std::isfinite(Objective()); }

  void Visit(Archive& archive);
};

// How much the objectives at two points may differ through rounding alone.
double RoundingNoise(const Sample& a, const Sample& b);

// The mean second derivative of f along the chord between two points, from their gradients.
// NaN if they are the same point.
double ChordCurvature(const Sample& a, const Sample& b);

// A length to try when nothing else is known: |x|, or 1 at the origin.
double NaturalLength(const Vector& x);

enum class CertificateKind : std::uint8_t { kStationarity, kDualityGap };

// A point that a method has accepted.
struct Iterate : Sample {
  double certificate = kNaN;  // NaN until it is measured
  double threshold = 0;       // what the certificate has to meet; set by the driver
  Vector vertex;              // for a duality gap, the linear oracle's answer at x

  bool Certified() const { return certificate <= threshold; }

  // Becomes `accepted`, not yet measured, and leaves the old point there.
  void MoveTo(Sample& accepted);

  // A method that already holds the evidence measures x with one of these, which saves the driver
  // a call. The first is for x = prox(v), the second swaps in the linear oracle's answer.
  void CertifyAsProx(const Vector& v, double step);
  void CertifyByVertex(Vector& answer);

  void Visit(Archive& archive);
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SAMPLE_H_
