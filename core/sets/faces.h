#ifndef THALWEG_CORE_SETS_FACES_H_
#define THALWEG_CORE_SETS_FACES_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/sets/inequalities.h"

namespace thalweg::core {

// Inequalities whose rows have length 1 or 0. A product with a row reads only the stretch from its
// first entry that is not zero to its last, so a bound costs next to nothing.
class Faces {
 public:
  // Of two opposite rows with no room between them, one stands for both and the other is its twin.
  enum class Role : std::uint8_t { kInequality, kEquality, kTwin };

  // A row holds if it misses by no more than this share of its Terms().
  static constexpr double kRounding = 4 * kEpsilon;

  explicit Faces(Inequalities system);

  // Until this is called, every row is an inequality.
  void FindEqualities();

  const Inequalities& system() const { return system_; }
  Index count() const { return system_.offsets.size(); }
  Role role(Index row) const { return rows_[row].role; }
  bool IsBound(Index row) const { return rows_[row].length == 1; }

  double Dot(Index row, const Vector& x) const;
  Vector DotEach(Index row, const Eigen::Ref<const Matrix>& columns) const;

  // The sum of the absolute values of the terms in Dot().
  double Terms(Index row, const Vector& x) const;

  // How far outside the row a point is whose Dot() exceeds the offset by `excess`.
  double Miss(Index row, double excess) const;

  bool Contains(const Vector& x) const;

  // The equalities, and the rows that x nearly touches unless it is null. The bounds come first.
  std::vector<Index> Touching(const Vector* x) const;

  // Puts x exactly on the bounds among these rows, as `offsets` places them.
  void Pin(std::span<const Index> rows, const Vector& offsets, Vector& x) const;

 private:
  struct Row {
    Index first = 0;
    Index length = 0;
    Role role = Role::kInequality;
  };

  auto Entries(Index row) const {
    return system_.normals.col(row).segment(rows_[row].first, rows_[row].length);
  }

  Inequalities system_;
  std::vector<Row> rows_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_FACES_H_
