#ifndef THALWEG_CORE_SETS_INEQUALITIES_H_
#define THALWEG_CORE_SETS_INEQUALITIES_H_

#include <vector>

#include "core/sets/set.h"

namespace thalweg::core {

// A x <= b, for a few variables. Each column of `normals` is a row of A.
struct Inequalities {
  Matrix normals;
  Vector offsets;

  // Each finite limit becomes a row. `sources` gets the system's row for each, or -1 for a bound.
  static Inequalities Of(const LinearSystem& system, std::vector<Index>* sources = nullptr);

  // Of a set that can Describe() itself, or of none.
  static Inequalities Of(const Set* set, Index dimension);

  void AppendBounds(const Vector& lower, const Vector& upper);  // the finite ones

  // Scales each normal that is not zero to unit length, and its offset with it.
  void Normalize();

  // The same rows for z = x / units.
  Inequalities Rescaled(const Vector& units) const {
    return {units.asDiagonal() * normals, offsets};
  }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_INEQUALITIES_H_
