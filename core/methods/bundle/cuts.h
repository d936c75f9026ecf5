#ifndef THALWEG_CORE_METHODS_BUNDLE_CUTS_H_
#define THALWEG_CORE_METHODS_BUNDLE_CUTS_H_

#include <vector>

#include "core/oracles/noise.h"
#include "core/point/sample.h"

namespace thalweg::core {

// A tangent plane of f, which for a convex f lies below it everywhere.
struct Cut {
  Vector x;
  double value = 0;  // of the plane at x
  Vector slope;
  double weight = 0;      // in the latest combination
  std::int64_t idle = 0;  // for how many combinations that has been 0

  void Visit(Archive& archive);
};

// A bounded number of cuts, with weights that sum to 1.
//
// Where f is not convex, a cut can rise above it and block the way down. So once one has been seen
// to, each counts as lower by as much as that could explain at its distance.
class Cuts {
 public:
  // Nearer than this share of the sizes, a cut above f is more likely noise than concavity.
  static constexpr double kNear = 1e-3;

  static Index Capacity(double dimension);

  // If it is full, the cut that has been idle longest goes. If all are in use, the two lightest
  // become their mean, so the latest combination can always be formed again.
  void Add(const Sample& sample);

  // Holds a new sample against the cuts, and its cut against the centre. Returns the most by which
  // one lies above f, or 0 if rounding could explain that.
  double Compare(const Noise& noise, const Sample& sample, const Sample& centre,
                 const Vector& sizes);

  // The concavity that Compare() has seen so far, which fades as the centre moves on.
  double concavity() const { return concavity_; }
  void Fade() { concavity_ *= 0.8; }

  // How far below f at the centre each cut counts as lying.
  Vector Errors(const Sample& centre, const Vector& sizes) const;

  // Treats the cut as if it were in use.
  void Spare(Index position) { cuts_[position].idle = 0; }

  Vector weights() const;
  void SetWeights(const Vector& weights);

  Index size() const { return std::ssize(cuts_); }
  const Cut& operator[](Index position) const { return cuts_[position]; }

  void Visit(Archive& archive);

 private:
  void MakeRoom();

  std::vector<Cut> cuts_;
  double concavity_ = 0;  // an excess over the square of a distance, as a share of the sizes
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_BUNDLE_CUTS_H_
