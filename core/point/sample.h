// What is known about one point.

#ifndef THALWEG_CORE_POINT_SAMPLE_H_
#define THALWEG_CORE_POINT_SAMPLE_H_

#include <cstdint>
#include <memory>

#include "core/point/responses.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

struct Sample {
  Vector x;
  double value = kInfinity;   // f(x): NaN if there is no oracle for values
  Vector gradient;            // of f: zero if there is no oracle for it
  double gradient_error = 0;  // its norm, if the gradient comes from finite differences
  bool is_rough = false;      // Those were of first order, whose error is only a guess.
  double penalty = 0;         // h(x)

  // If the problem has residuals or nonlinear constraints. Only an Iterate saves them.
  std::shared_ptr<const Responses> responses{};

  double Objective() const { return value + penalty; }

  // False outside the domain of f or h, and before x is evaluated.
  bool InDomain() const { return value != kInfinity && penalty != kInfinity; }

  void Visit(Archive& archive);
};

// The mean second derivative of f along the chord between two points, from their gradients.
// NaN if they are the same point.
double ChordCurvature(const Sample& a, const Sample& b);

// A length to try when nothing else is known: |x|, or 1 at the origin.
double NaturalLength(const Vector& x);

// An answer of the linear oracle.
struct Vertex {
  Vector point;
  double slack = 0;  // by how much it may miss the minimum
};

// What theory promises after some iterations, given the declared constants. NaN where it is silent.
struct Guarantee {
  double error = kNaN;          // the objective minus its minimum
  double distance = kNaN;       // to the minimizer
  double gradient_norm = kNaN;  // the least so far
  bool in_expectation = false;

  void Visit(Archive& archive);
};

// Whether a guaranteed error is as small as `accuracy`, up to the rounding of its formula.
inline bool Meets(double error, double accuracy) { return error <= accuracy * (1 + 1e-12); }

// The protocol's Certificate describes these.
enum class CertificateKind : std::uint8_t {
  kNone,
  kStationarity,
  kDualityGap,
  kGuarantee,
  kNewtonStep
};

// A point that a method has accepted.
struct Iterate : Sample {
  double certificate = kNaN;  // NaN until it is measured
  Vertex vertex;              // for a duality gap, the linear oracle's answer

  // Set by the driver.
  CertificateKind kind = CertificateKind::kNone;
  double threshold = 0;             // what the certificate has to meet
  double lower_bound = -kInfinity;  // on the minimum
  Guarantee guarantee;

  // A threshold that has overflowed asks for nothing, and so proves nothing.
  bool Certified() const { return certificate <= threshold && threshold < kInfinity; }

  // Becomes `accepted`, not yet measured, and leaves the old point there.
  void MoveTo(Sample& accepted);

  // A method that already holds the evidence measures x with one of these, which saves the driver
  // a call. The first is for x = prox(v), the second swaps in the linear oracle's answer.
  void CertifyAsProx(const Vector& v, double step);
  void CertifyByVertex(Vertex& answer);

  void Visit(Archive& archive);
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_POINT_SAMPLE_H_
