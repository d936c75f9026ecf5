// The built-in sets. An error names the field of set.proto.

#ifndef THALWEG_CORE_SETS_CATALOGUE_H_
#define THALWEG_CORE_SETS_CATALOGUE_H_

#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "core/point/shape.h"
#include "core/sets/set.h"

namespace thalweg::core {

// lower <= x <= upper. Each bound has one entry or `dimension`, and may be infinite.
SetOrError MakeBox(Index dimension, Vector lower, Vector upper);

// No entry of x - center exceeds `radius` in absolute value.
SetOrError MakeLinfBall(Index dimension, double radius, Vector center);

// x >= 0.
SetOrError MakeOrthant(Index dimension);

// All of R^n.
std::unique_ptr<Set> MakeWholeSpace(Index dimension);

// |x - center| <= radius. The centre has one entry or `dimension`.
SetOrError MakeL2Ball(Index dimension, double radius, Vector center);

// The absolute values of x sum to at most `radius`.
SetOrError MakeL1Ball(Index dimension, double radius);

// The p-norm of x is at most `radius`, for 1 < p < infinity.
SetOrError MakeLpBall(Index dimension, double p, double radius);

// x >= 0 with entries that sum to `total`.
SetOrError MakeSimplex(Index dimension, double total);

// Replaces `v` by its projection onto that set, in expected linear time.
void ProjectOntoSimplex(double total, Vector& v);

// The derivative of a projection onto a face where the entries with a weight of 0 do not move, and
// the weighted sum of the others stays.
void DifferentiateWithFixedSum(const Vector& weights, ProxJacobian& jacobian);

// 0 <= x <= cap, with entries that sum to `total`.
SetOrError MakeCappedSimplex(Index dimension, double cap, double total);

// The z for which the entries weights[i] * z[i] lie in [0, cap] and sum to `total`. This is what a
// simplex, with or without a cap, becomes in other units. The weights are powers of two.
std::unique_ptr<Set> MakeKnapsack(Vector weights, double cap, double total);

// The z for which the sum of weights[i] * |z[i]| is at most `radius`.
std::unique_ptr<Set> MakeWeightedL1Ball(Vector weights, double radius);

// The vectors A y. The matrix is factored once and may have any rank.
SetOrError MakeColumnSpan(Index dimension, const Matrix& a);

// <normal, x> <= offset. Other polyhedra are in polyhedron.h.
SetOrError MakeHalfSpace(Index dimension, const Vector& normal, double offset);

// The last entry of x is at least the Euclidean norm of the others.
SetOrError MakeSecondOrderCone();

// Sets of symmetric matrices with no negative eigenvalue.

SetOrError MakeSemidefiniteCone(Shape shape);

// Those whose trace is `trace`.
SetOrError MakeSpectrahedron(Shape shape, double trace);

// The singular values of x sum to at most `radius`.
SetOrError MakeNuclearBall(Shape shape, double radius);

struct Block {
  Index size;
  std::unique_ptr<Set> set;
};

// Consecutive blocks of x, which together cover it, each lie in a set of their own.
SetOrError MakeProduct(std::vector<Block> blocks);

// The points that lie in all of the sets. A projection is within about 1e-12 of each of them,
// relative to its own size, and lies exactly in a box among them.
SetOrError MakeIntersection(Index dimension, std::vector<std::unique_ptr<Set>> sets);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_SETS_CATALOGUE_H_
