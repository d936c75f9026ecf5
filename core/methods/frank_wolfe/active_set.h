#ifndef THALWEG_CORE_METHODS_FRANK_WOLFE_ACTIVE_SET_H_
#define THALWEG_CORE_METHODS_FRANK_WOLFE_ACTIVE_SET_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/methods/frank_wolfe/atom.h"
#include "core/runtime/checkpoint.h"

namespace thalweg::core {

// A point as a convex combination of distinct atoms.
class ActiveSet {
 public:
  static double MostDoubles(double dimension);  // that it can come to hold

  void Reset(const Vector& start, Shape shape);

  Index size() const { return weights_.size(); }
  const Atom& operator[](Index i) const { return atoms_[i]; }
  const Vector& weights() const { return weights_; }

  // Each atom has a number of its own, by which products with it can be kept. They increase.
  std::span<const std::int64_t> serials() const { return serials_; }

  // The index of `point`. If it is new, it joins with weight zero.
  Index Include(const Vector& point);

  // Keeps the direction for which the linear oracle gave this atom, if all that are kept then have
  // at most `room` entries.
  void NoteDirection(Index i, const Vector& direction, Index room);
  Matrix Directions() const;  // of the atoms in use

  // The inner product of `v` with each atom.
  Vector Dot(const Vector& v) const;

  // The combination with other weights. Each entry stays within the range that the atoms span, so
  // rounding cannot carry it past a bound.
  void Combine(const Vector& weights, Vector& point) const;

  // Moves the weights `fraction` of the way to `target` and drops the atoms left with none, but for
  // the newest `spares` for each one in use. If too many remain, some are replaced by the others or
  // merged, which leaves the combination as it is.
  void MoveWeights(const Vector& target, double fraction, Index spares = 0);

  void Visit(Archive& archive);

 private:
  void DropUnused(Index spare = 0);
  bool IsCrowded() const;
  void DropDependent();
  void MergeLighterHalf();

  Shape shape_;
  std::vector<Atom> atoms_;
  Vector weights_;
  std::vector<std::int64_t> serials_;
  std::int64_t last_serial_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FRANK_WOLFE_ACTIVE_SET_H_
