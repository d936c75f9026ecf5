// Closed convex sets. set.proto has the rule for each field.

#ifndef THALWEG_SETS_H_
#define THALWEG_SETS_H_

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <variant>
#include <vector>

#include "thalweg/data.h"
#include "thalweg/vector.h"

namespace thalweg {

// lower <= x <= upper.
struct Box {
  PerEntry lower = -std::numeric_limits<double>::infinity();
  PerEntry upper = std::numeric_limits<double>::infinity();
};

// x >= 0.
struct Orthant {};

// |x - center| <= radius in the Euclidean norm.
struct L2Ball {
  double radius = 1;
  PerEntry center = 0.0;
};

// No entry of x - center exceeds `radius` in size.
struct LinfBall {
  double radius = 1;
  PerEntry center = 0.0;
};

// The absolute values of x sum to at most `radius`.
struct L1Ball {
  double radius = 1;
};

// The p-norm of x is at most `radius`, for 1 < p < infinity.
struct LpBall {
  double p = 2;
  double radius = 1;
};

// x >= 0, and its entries sum to `total`.
struct Simplex {
  double total = 1;
};

// The same with no entry above `cap`.
struct CappedSimplex {
  double cap = 1;
  double total = 1;
};

// <normal, x> <= offset.
struct HalfSpace {
  Vector normal{};
  double offset = 0;
};

// A x = b, for a dense or sparse A.
struct AffineSet {
  DataMatrix a{};
  Vector b{};
};

// The vectors A y.
struct ColumnSpan {
  Matrix a{};
};

// lower <= A x <= b, for a dense or sparse A. A limit may be infinite.
struct Polyhedron {
  DataMatrix a{};
  Vector b{};
  PerEntry lower = -std::numeric_limits<double>::infinity();
};

// The last entry of x is at least the Euclidean norm of the others.
struct SecondOrderCone {};

// The symmetric matrices with no negative eigenvalue.
struct SemidefiniteCone {};

// Those of them with this trace.
struct Spectrahedron {
  double trace = 1;
};

// The singular values of the matrix x sum to at most `radius`.
struct NuclearBall {
  double radius = 1;
};

// A set of your own, by at least one oracle.
struct CustomSet {
  // The point of the set nearest to v.
  std::function<Vector(const Vector& v)> project{};
  // A point of the set that minimizes the inner product with g. x0 must then lie in the set.
  std::function<Vector(const Vector& g)> lmo{};
  // The z of the set that minimizes step * <g, z> + D(z, x), for a Bregman divergence D.
  std::function<Vector(const Vector& x, const Vector& g, double step)> bregman{};
  // Nothing if v is in the set, and otherwise an a with <a, z - v> <= 0 for every z in it.
  std::function<std::optional<Vector>(const Vector& v)> separate{};
  // The set is a product of intervals, as coordinate descent needs.
  bool separable = false;
  // A projection costs more than a gradient, so the solve spends gradients to save them.
  bool costly = false;
};

struct Block;
struct Constraint;

// Consecutive blocks of x, which together cover it, each lie in their own set.
struct Product {
  std::vector<Block> blocks;
};

// The points that lie in all of these built-in sets.
struct Intersection {
  std::vector<Constraint> sets;
};

// Any of the above, or none.
struct Constraint
    : std::variant<std::monostate, Box, Orthant, L2Ball, LinfBall, L1Ball, LpBall, Simplex,
                   CappedSimplex, HalfSpace, AffineSet, ColumnSpan, Polyhedron, SecondOrderCone,
                   SemidefiniteCone, Spectrahedron, NuclearBall, Product, Intersection, CustomSet> {
  using variant::variant;
};

struct Block {
  std::vector<std::int64_t> shape{};  // {length}, or {rows, columns}
  Constraint set{};
};

}  // namespace thalweg

#endif  // THALWEG_SETS_H_
