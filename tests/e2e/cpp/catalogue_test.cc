// Every set, penalty and oracle is reachable from C++. Each solution is the prox of one point.

#include <cmath>
#include <numbers>
#include <vector>

#include "gtest/gtest.h"
#include "thalweg/thalweg.h"

namespace thalweg {
namespace {

// The matrix [4, 0; 0, -3].
Vector Center() { return Flatten(Matrix{{4, 0}, {0, -3}}); }
double Value(const Vector& x) { return (x - Center()).squaredNorm() / 2; }
Vector Gradient(const Vector& x) { return x - Center(); }
Vector Clip(const Vector& v) { return v.cwiseMax(-1).cwiseMin(1); }

class CatalogueTest : public testing::Test {
 protected:
  Result Solve(Options options,
               const Objective& fun = CustomObjective{.value = Value, .gradient = Gradient}) {
    options.shape = {2, 2};
    options.server = server_.address();
    return Minimize(fun, Vector::Zero(4), options).value();
  }

  static void ExpectDiagonal(const Result& result, double first, double last,
                             double within = 1e-6) {
    EXPECT_LE((Unflatten(result.x, 2) - Matrix{{first, 0}, {0, last}}).norm(), within)
        << result.method << " gave " << result.x.transpose();
  }

 private:
  PrivateServer server_ = PrivateServer::Start().value();
};

TEST_F(CatalogueTest, APenaltyWithACenterBesideSparseRows) {
  const SparseMatrix trace = Matrix{{1, 0, 0, 1}}.sparseView();
  const Result result = Solve({.constraint = AffineSet{trace, Vector::Constant(1, 6)},
                               .penalty = L1{1, Vector{{9, 0, 0, 1}}}});
  ExpectDiagonal(result, 6.5, -0.5);
  EXPECT_NEAR(result.row_multipliers.value(), 1.5, 1e-5);
}

TEST_F(CatalogueTest, Sets) {
  const auto expect = [&](const Constraint& set, double first, double last) {
    SCOPED_TRACE(set.index());
    ExpectDiagonal(Solve({.constraint = set}), first, last);
  };
  const Matrix trace{{1, 0, 0, 1}};
  expect(Orthant(), 4, 0);
  expect(LinfBall{2, 1.0}, 3, -1);
  expect(LpBall{2, 1}, 0.8, -0.6);
  expect(HalfSpace{Flatten(trace), -1}, 3, -4);
  expect(AffineSet{trace, Vector::Constant(1, 3)}, 5, -2);
  expect(ColumnSpan{trace.transpose()}, 0.5, 0.5);
  expect(Polyhedron{trace, Vector::Zero(1)}, 3.5, -3.5);
  expect(Polyhedron{trace.sparseView(), Vector::Constant(1, 9), 3}, 5, -2);
  expect(SecondOrderCone(), 0.5, 0.5);
  expect(SemidefiniteCone(), 4, 0);
  expect(Spectrahedron{2}, 2, 0);
  expect(NuclearBall{3}, 2, -1);
  expect(Product{{{{2}, CappedSimplex{2, 2}}, {{2}}}}, 2, -3);
  expect(Intersection{{Orthant(), L2Ball{2}}}, 2, 0);
}

TEST_F(CatalogueTest, Penalties) {
  ExpectDiagonal(Solve({.penalty = SquaredL2{1}}), 2, -1.5);
  ExpectDiagonal(Solve({.penalty = ElasticNet{2, 1}}), 1, -0.5);
  ExpectDiagonal(Solve({.penalty = GroupL2{{0, 1, -1, 0}, 2.5}}), 2, -1.5);
  ExpectDiagonal(Solve({.penalty = NuclearNorm{1}}), 3, -2);
}

TEST_F(CatalogueTest, OraclesOfTheObjective) {
  const auto expect = [&](const CustomObjective& fun, const std::string& method) {
    const Result result = Solve({.max_iter = 20, .seed = 3}, fun);
    EXPECT_EQ(result.method, method);
    ExpectDiagonal(result, 4, -3, 1e-3);
  };
  const auto sampled = [](const Vector& x, std::span<const int> /*indices*/) {
    return Gradient(x);
  };
  expect({.value = Value}, "quasi-newton");
  expect({.gradient = Gradient, .hessian = [](const Vector&) { return Matrix::Identity(4, 4); }},
         "quasi-newton");
  expect({.component_gradient = sampled, .components = 9}, "svrg");
  expect({.component_gradient = sampled}, "sgd");
  expect({.partial = [](const Vector& x, int i) { return Gradient(x)[i]; }}, "coordinate-descent");
}

TEST_F(CatalogueTest, OraclesOfTheSet) {
  const auto bregman = [](const Vector& x, const Vector& g, double step) {
    return Clip(x - step * g);
  };
  const auto separate = [](const Vector& v) {
    return v == Clip(v) ? std::nullopt : std::optional<Vector>(v - Clip(v));
  };
  ExpectDiagonal(Solve({.constraint = CustomSet{.bregman = bregman}, .max_iter = 20}), 1, -1);

  const Result cut =
      Solve({.constraint = CustomSet{.separate = separate}, .accuracy = 1e-9, .distance = 2});
  ExpectDiagonal(cut, 1, -1, 1e-4);
  EXPECT_NEAR(cut.lower_bound, 6.5, 1e-8);
}

TEST_F(CatalogueTest, GuaranteesWarningsAndAtoms) {
  const Result planned = Solve({.method = "subgradient",
                                .accuracy = 2.5,
                                .lipschitz = 5,
                                .distance = 5,
                                .point = "averaged"});
  EXPECT_EQ(planned.planned_iterations, 100);
  EXPECT_LE(planned.fun, planned.guarantee.error.value_or(0));

  const Result warned = Solve({.smoothness = 0.5, .check_gradient = true});
  ASSERT_EQ(warned.warnings.size(), 1U);
  EXPECT_EQ(warned.warnings[0].kind, "constant_violated");

  const Result atomic = Solve({.constraint = L1Ball{3}, .atoms = true});
  Vector sum = Vector::Zero(4);
  for (const Atom& atom : atomic.atoms) sum += atom.weight * atom.Dense(4);
  EXPECT_EQ(atomic.point, "last");
  EXPECT_LE((sum - atomic.x).norm(), 1e-14);
  ExpectDiagonal(atomic, 2, -1);
}

}  // namespace
}  // namespace thalweg
