#ifndef THALWEG_CORE_ORACLES_DIRECTIONS_H_
#define THALWEG_CORE_ORACLES_DIRECTIONS_H_

#include <span>
#include <vector>

#include "core/oracles/call.h"

namespace thalweg::core {

// The lines through x along which finite differences can go without leaving the set.
//
// In a box they are the axes. In another set they lead toward the points of its Stencil, and
// convexity keeps those segments inside, even on a curved boundary. The stencil's centre is then
// direction n, and the difference of the others from it is an axis.
class Directions {
 public:
  // `least_sizes` stand in for the entries of x near zero, and `most_sizes` for those that are far
  // from it beside what matters.
  Directions(const Stencil& stencil, const Vector& x, const Vector& least_sizes,
             const Vector& most_sizes);

  bool are_axes() const { return stencil_.center.size() == 0; }
  Index count() const { return sizes_.size(); }

  // The offset along each that changes x by about its size.
  const Vector& sizes() const { return sizes_; }

  bool Fits(Index i, double offset) const { return offset <= above_[i] && -offset <= below_[i]; }
  bool AtBound(Index i) const { return are_axes() && (above_[i] == 0 || below_[i] == 0); }

  // An offset of about this length that fits twice, or 0 if x cannot move there.
  double Toward(Index i, double length) const;

  // The nearest offset that fits and that rounding leaves as it is.
  double Exactly(Index i, double offset) const;

  // It may add to the bases.
  Variation Point(Index i, double offset);
  std::span<const Vector> bases() const { return bases_; }

  // The slopes by the entries of x, from a column for each direction.
  Matrix ToAxes(const Matrix& slopes) const;

 private:
  const Stencil& stencil_;
  Vector sizes_;
  Vector below_;  // the room on either side
  Vector above_;
  std::vector<Vector> bases_;  // x comes first
  std::vector<double> base_offsets_{0};
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_DIRECTIONS_H_
