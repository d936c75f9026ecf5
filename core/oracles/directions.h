#ifndef THALWEG_CORE_ORACLES_DIRECTIONS_H_
#define THALWEG_CORE_ORACLES_DIRECTIONS_H_

#include <span>
#include <vector>

#include "core/oracles/call.h"
#include "core/oracles/grouping.h"

namespace thalweg::core {

// The lines through x along which finite differences can go without leaving the set.
//
// In a box they are the axes. In another set they lead toward the points of its Stencil, and
// convexity keeps those segments inside, even on a curved boundary. The stencil's centre is then
// direction n, and the difference of the others from it is an axis.
class Directions {
 public:
  // `least_sizes` stand in for the entries of x near zero, and `most_sizes` for those that are far
  // from it beside what matters. `grouping` may be null, and is of use only along the axes.
  Directions(const Stencil& stencil, const Vector& x, const Vector& least_sizes,
             const Vector& most_sizes, const Grouping* grouping);

  bool are_axes() const { return stencil_.center.size() == 0; }
  Index count() const { return sizes_.size(); }

  // The offset along each that changes x by about its size.
  const Vector& sizes() const { return sizes_; }

  bool Fits(Index i, double offset) const { return offset <= above_[i] && -offset <= below_[i]; }
  bool AtBound(Index i) const { return are_axes() && (above_[i] == 0 || below_[i] == 0); }

  // An offset of about this length that fits twice, or 0 if x cannot move there to any effect.
  double Toward(Index i, double length) const;

  // The nearest offset that fits and that rounding leaves as it is.
  double Exactly(Index i, double offset) const;

  // Those in one group can share a run.
  Index GroupOf(Index i) const { return grouping_ != nullptr ? grouping_->GroupOf(i) : i; }

  // Of a number for each function, the entries of those that can change along this direction.
  Vector Share(Index i, const Vector& all) const;

  // The reverse. The other functions get the root of the mean square.
  Vector Spread(Index i, const Vector& share, Index functions) const;

  // These two may add to the bases. The second makes both moves, which must be along axes.
  Variation Point(Index i, double offset);
  Variation Join(Variation first, Variation second);
  std::span<const Vector> bases() const { return bases_; }

  // The slopes by the entries of x, from the Share() of each direction. An empty one is 0.
  SparseRows ToAxes(const std::vector<Vector>& slopes, Index functions) const;

 private:
  const Stencil& stencil_;
  const Grouping* grouping_;
  Vector sizes_;
  Vector below_;  // the room on either side
  Vector above_;
  std::vector<Vector> bases_;  // x comes first
  std::vector<double> base_offsets_{0};
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_DIRECTIONS_H_
