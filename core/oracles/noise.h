#ifndef THALWEG_CORE_ORACLES_NOISE_H_
#define THALWEG_CORE_ORACLES_NOISE_H_

#include <cmath>
#include <cstdint>
#include <limits>

#include "core/point/sample.h"
#include "core/runtime/checkpoint.h"

namespace thalweg::core {

inline constexpr double kFloatEpsilon = std::numeric_limits<float>::epsilon();

// Whether a double could have come from a float.
bool FitsFloat(double value);

// How much the objectives at two points may differ through rounding alone.
double RoundingNoise(const Sample& a, const Sample& b);

// How exact the oracle's answers are, as declared or as the solve has found. Line searches, finite
// differences, the audit and the convergence test all ask here.
class Noise {
 public:
  // The relative error that any oracle is allowed before it is at fault. It is about a hundred
  // roundings in float32, since that precision cannot always be seen from outside.
  static constexpr double kTolerated = 1e-5;

  // A sum of many terms is this many roundings off.
  static constexpr double kRoundings = 16;

  // A noisy value is within this many standard deviations of the truth.
  static constexpr double kDeviations = 4;

  explicit Noise(bool declared_float32) : float32_(declared_float32) {}

  // Takes in an evaluation.
  void Observe(const Sample& at);

  // Takes in how much f varies when x moves by its size, as the latest step has shown it.
  void Follow(double variation) { variation_ = std::fmax(variation, variation_ / 2); }

  // For whoever has seen enough values to know.
  void NoteFloat32() { float32_ = true; }

  // Finite differences have found this standard deviation in f, or 0 if there is only rounding, and
  // their steps are this share of x.
  void NoteMeasured(double deviation, double share) {
    measured_ = deviation;
    shortest_chord_ = deviation > 0 ? share : 0;
  }
  double measured() const { return measured_; }

  // Along a shorter share of x, the change of the gradient is mostly noise.
  double shortest_chord() const { return shortest_chord_; }

  // The relative rounding error of one operation of the oracle.
  double precision() const { return float32_ || fitting_ >= 2 ? kFloatEpsilon : kEpsilon; }

  // How far the difference of the objectives at two points may be off.
  double InValues(const Sample& a, const Sample& b) const;

  // The values have missed what the gradients predict by `miss`, however short the step. If that is
  // slight enough to be noise, InValues() allows for it from now on, and the result is true.
  bool Excuse(double miss, const Sample& from, const Sample& to);

  // How far each entry of the gradient may be off, beyond rounding.
  Vector InGradient(const Sample& at) const;

  // Finite differences say how their error, whose norm each sample has, falls on the entries.
  void ShareGradientError(const Vector& errors) { shares_ = errors.stableNormalized(); }

  void Visit(Archive& archive);

 private:
  bool float32_;
  std::int64_t fitting_ = 0;  // evaluations that fit floats, or -1 once one has not
  double first_value_ = 0;
  double variation_ = kNaN;
  double in_values_ = 0;
  double measured_ = 0;
  double shortest_chord_ = 0;
  Vector shares_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_NOISE_H_
