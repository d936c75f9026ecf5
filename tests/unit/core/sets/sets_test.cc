#include <cmath>
#include <functional>
#include <string>

#include "core/linalg/spectral.h"
#include "core/sets/catalogue.h"
#include "core/sets/polyhedron.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

// Every set is made for a square matrix, which most of them read as a vector.
struct SetCase {
  std::string name;
  std::function<SetOrError(Shape shape, double size)> make;
  // How far a point is outside the set of size 1, worked out without the set's own code.
  std::function<double(const Vector&)> violation;
  double accuracy = 1e-13;
};

Vector One(double value) { return Vector::Constant(1, value); }
Shape SquareFor(const Vector& x) { return {x.size(), std::lround(std::sqrt(x.size()))}; }

// The third row is the sum of the others, and the fourth is zero.
Matrix Rows(Index n) {
  Matrix a = Matrix::Zero(4, n);
  a.row(0).setOnes();
  a.row(1) = Vector::LinSpaced(n, -1, 2);
  a.row(2) = a.row(0) + a.row(1);
  return a / static_cast<double>(n);
}
Vector Levels(Index n) { return Rows(n) * Vector::Constant(n, 0.25); }

// Dense enough for rows to enter and leave the active set. The origin is inside.
Matrix Facets(Index n) {
  std::mt19937_64 random(n);
  return RandomVector(3 * n * n, random).reshaped(3 * n, n) / std::sqrt(n);
}

double Indefiniteness(const Vector& x) {
  Matrix matrix = SquareFor(x).Transposed(x);
  double violation = (matrix - matrix.transpose()).norm();
  MapEigenvalues([&](Vector& values) { violation = std::max(violation, -values[0]); }, matrix);
  return violation;
}

// The eigenvalues of [0, M; M', 0] are the singular values with both signs.
double SumOfSingularValues(const Vector& x) {
  const Shape shape = SquareFor(x);
  Matrix doubled = Matrix::Zero(2 * shape.rows, 2 * shape.rows);
  doubled.topRightCorner(shape.rows, shape.rows) = shape.Transposed(x);
  double sum = 0;
  MapEigenvalues([&](Vector& values) { sum = values.lpNorm<1>(); }, doubled);
  return sum;
}

SetOrError Both(Shape shape, SetOrError first, SetOrError second) {
  std::vector<std::unique_ptr<Set>> sets;
  sets.push_back(std::move(first).value());
  sets.push_back(std::move(second).value());
  return MakeIntersection(shape.size, std::move(sets));
}

SetCase Lp(const std::string& name, double p) {
  return {name, [p](Shape s, double size) { return MakeLpBall(s.size, p, size); },
          [p](const Vector& x) { return std::pow(x.array().abs().pow(p).sum(), 1 / p) - 1; },
          1e-12};
}

std::vector<SetCase> AllSets() {
  const auto simplex = [](const Vector& x) {
    return std::max(-x.minCoeff(), std::abs(x.sum() - 1));
  };
  const auto cap = [](Index n) { return 2.5 / static_cast<double>(n); };
  return {
      {"Box", [](Shape s, double size) { return MakeBox(s.size, One(-size), One(size / 2)); },
       [](const Vector& x) { return std::max(-1 - x.minCoeff(), x.maxCoeff() - 0.5); }},
      {"LinfBall", [](Shape s, double size) { return MakeLinfBall(s.size, size, One(size)); },
       [](const Vector& x) { return (x.array() - 1).abs().maxCoeff() - 1; }},
      {"Orthant", [](Shape s, double) { return MakeOrthant(s.size); },
       [](const Vector& x) { return -x.minCoeff(); }},
      {"L2Ball", [](Shape s, double size) { return MakeL2Ball(s.size, size, One(size / 4)); },
       [](const Vector& x) { return (x.array() - 0.25).matrix().norm() - 1; }},
      {"L1Ball", [](Shape s, double size) { return MakeL1Ball(s.size, size); },
       [](const Vector& x) { return x.lpNorm<1>() - 1; }},
      Lp("LpBallNearOne", 1.05),
      Lp("LpBall", 3),
      Lp("LpBallNearInfinity", 60),
      {"Simplex", [](Shape s, double size) { return MakeSimplex(s.size, size); }, simplex},
      {"CappedSimplex",
       [=](Shape s, double size) { return MakeCappedSimplex(s.size, cap(s.size) * size, size); },
       [=](const Vector& x) { return std::max(simplex(x), x.maxCoeff() - cap(x.size())); }},
      {"HalfSpace",
       [](Shape s, double size) {
         return MakeHalfSpace(s.size, Vector::Constant(s.size, size), size * size);
       },
       [](const Vector& x) { return x.sum() - 1; }, 1e-12},
      {"AffineSet",
       [](Shape s, double size) {
         return MakeAffineSet(s.size, Rows(s.size).sparseView(), Levels(s.size) * size);
       },
       [](const Vector& x) { return (Rows(x.size()) * x - Levels(x.size())).norm(); }},
      {"ColumnSpan",
       [](Shape s, double size) { return MakeColumnSpan(s.size, Rows(s.size).transpose() * size); },
       [](const Vector& x) {
         return (x - Vector::LinSpaced(x.size(), x[0], x[x.size() - 1])).norm();
       }},
      {"Polyhedron",
       [](Shape s, double size) {
         return MakePolyhedron(s.size, Facets(s.size).sparseView(), Vector::Constant(1, -kInfinity),
                               Vector::Constant(3 * s.size, size / 9));
       },
       [](const Vector& x) { return (Facets(x.size()) * x).maxCoeff() - 1.0 / 9; }, 1e-11},
      {"SecondOrderCone", [](Shape, double) { return MakeSecondOrderCone(); },
       [](const Vector& x) { return x.head(x.size() - 1).norm() - x[x.size() - 1]; }},
      {"SemidefiniteCone", [](Shape s, double) { return MakeSemidefiniteCone(s); }, Indefiniteness,
       1e-12},
      {"Spectrahedron", MakeSpectrahedron,
       [](const Vector& x) {
         return std::max(Indefiniteness(x), std::abs(SquareFor(x).Transposed(x).trace() - 1));
       }},
      {"NuclearBall", MakeNuclearBall, [](const Vector& x) { return SumOfSingularValues(x) - 1; }},
      {"Product",
       [](Shape s, double size) {
         std::vector<Block> rows;
         rows.reserve(s.rows);
         for (Index i = 0; i < s.rows; ++i) {
           rows.push_back({s.rows, MakeSimplex(s.rows, size).value()});
         }
         return MakeProduct(std::move(rows));
       },
       [](const Vector& x) {
         return std::max(-x.minCoeff(),
                         (SquareFor(x).Transposed(x).colwise().sum().array() - 1).abs().maxCoeff());
       }},
      {"IntersectionOfPolyhedra",
       [=](Shape s, double size) {
         return Both(s, MakeSimplex(s.size, size),
                     MakeBox(s.size, One(0), One(cap(s.size) * size)));
       },
       [=](const Vector& x) { return std::max(simplex(x), x.maxCoeff() - cap(x.size())); }, 1e-11},
      {"IntersectionWithABall",
       [](Shape s, double size) {
         return Both(s, MakeL2Ball(s.size, size, One(0)), MakeBox(s.size, One(0), One(0.4 * size)));
       },
       [](const Vector& x) { return std::max({x.norm() - 1, -x.minCoeff(), x.maxCoeff() - 0.4}); },
       1e-9},
  };
}

class SetTest : public testing::TestWithParam<SetCase> {
 protected:
  // Some are rounded, for ties and zeros, and some are all zeros or all ones.
  Vector Draw(Index n) {
    const Vector v = RandomVector(n, random_);
    if (++draws_ % 7 == 0) return Vector::Constant(n, draws_ % 2);
    return draws_ % 3 == 0 ? Vector(v.array().round()) : v;
  }

 private:
  std::mt19937_64 random_{1};
  int draws_ = 0;
};

TEST_P(SetTest, ProjectionAndLinearOracleAreOptimal) {
  for (const Index rows : {1, 2, 3, 8}) {
    const Index n = rows * rows;
    for (const double size : {1e-150, 1.0, 1e150}) {
      const std::unique_ptr<Set> set = GetParam().make({n, rows}, size).value();
      const auto project = [&](const Vector& v) {
        Vector projection;
        EXPECT_TRUE(set->Project(v * size, projection));
        return Vector(projection / size);
      };
      const double accuracy = GetParam().accuracy;
      for (int trial = 0; trial < 30; ++trial) {
        SCOPED_TRACE(testing::Message() << "n " << n << ", size " << size << ", trial " << trial);
        const Vector v = Draw(n);
        const Vector w = Draw(n);
        const Vector p = project(v);
        const Vector q = project(w);
        ASSERT_LE(GetParam().violation(p), accuracy);
        ASSERT_LE((project(p) - p).norm(), accuracy);
        ASSERT_LE((p - q).norm(),
                  std::min((v - w).norm(), set->traits().diameter / size) + accuracy);
        ASSERT_LE((v - p).dot(q - p), 10 * accuracy);
        if (!set->traits().minimizes_linear || !set->IsBounded()) continue;

        Vector vertex;
        set->MinimizeLinear(v * size, vertex);
        vertex /= size;
        ASSERT_LE(GetParam().violation(vertex), accuracy);
        ASSERT_LE(v.dot(vertex), std::min(v.dot(q), v.dot(project(-100 * v))) + 100 * accuracy);
      }
    }
  }
}

TEST_P(SetTest, ADistantPointLandsInTheSet) {
  const std::unique_ptr<Set> set = GetParam().make({9, 3}, 1).value();
  const double far = GetParam().name == "IntersectionWithABall" ? 1e3 : 1e17;
  for (int trial = 0; trial < 20; ++trial) {
    Vector projection;
    ASSERT_TRUE(set->Project(far * Draw(9), projection));
    EXPECT_LE(GetParam().violation(projection),
              GetParam().accuracy * std::max(projection.norm(), 1.0));
  }
}

// How far the change `observed` of a projection is from the derivative's along `direction`.
double Mismatch(const ProxJacobian& jacobian, const Vector& direction, const Vector& observed) {
  Vector on_face = observed;
  jacobian.ProjectOntoFace(on_face);
  Vector imbalance = observed.cwiseQuotient(jacobian.scale) - direction;
  jacobian.ProjectOntoFace(imbalance);
  return (observed - on_face).norm() + imbalance.cwiseProduct(jacobian.scale).norm();
}

TEST_P(SetTest, ADerivativeMatchesDifferences) {
  std::mt19937_64 random(2);
  const std::unique_ptr<Set> set = GetParam().make({9, 3}, 1).value();
  for (int trial = 0; trial < 40; ++trial) {
    const Vector v = RandomVector(9, random) * (trial % 2 == 0 ? 1 : 0.1);
    Vector direction = RandomVector(9, random);
    Vector here;
    Vector there;
    ASSERT_TRUE(set->Project(v, here) && set->Project(v + 1e-7 * direction, there));
    ProxJacobian jacobian;
    jacobian.SetIdentity(9);
    if (!set->Differentiate(v, here, jacobian)) continue;
    EXPECT_LE(Mismatch(jacobian, direction, (there - here) / 1e-7), 1e-5);
  }
}

TEST_P(SetTest, ARescaledSetIsTheSameSetInOtherUnits) {
  std::mt19937_64 random(5);
  const std::unique_ptr<Set> set = GetParam().make({9, 3}, 1).value();
  const Vector units{{1, 8, 0.25, 2, 1, 0.125, 4, 16, 0.5}};
  const std::unique_ptr<Set> rescaled = set->Rescaled(units);
  if (!rescaled) GTEST_SKIP() << "it projects in the Euclidean norm only";
  for (int trial = 0; trial < 40; ++trial) {
    const Vector v = RandomVector(9, random) * (trial % 2 == 0 ? 3 : 0.1);
    const Vector direction = RandomVector(9, random);
    Vector here;
    Vector there;
    Vector other;
    ASSERT_TRUE(rescaled->Project(v, here) && rescaled->Project(v + 1e-7 * direction, there) &&
                set->Project(Draw(9), other));
    ASSERT_LE(GetParam().violation(here.cwiseProduct(units)), 100 * GetParam().accuracy);
    ASSERT_LE((v - here).dot(other.cwiseQuotient(units) - here), 1e3 * GetParam().accuracy);
    ProxJacobian jacobian;
    jacobian.SetIdentity(9);
    if (!rescaled->Differentiate(v, here, jacobian)) continue;
    EXPECT_LE(Mismatch(jacobian, direction, (there - here) / 1e-7), 1e-5);
  }
}

INSTANTIATE_TEST_SUITE_P(All, SetTest, testing::ValuesIn(AllSets()),
                         [](const auto& tested) { return tested.param.name; });

TEST(SimplexTest, ManySmallEntriesBesideALargeOneKeepTheSum) {
  std::mt19937_64 random(3);
  Vector v = 1e-7 * RandomVector(1'000'000, random).cwiseAbs();
  v[0] = 0.9;
  ProjectOntoSimplex(1, v);
  EXPECT_NEAR(static_cast<double>(v.cast<long double>().sum()), 1, 1e-13);
  EXPECT_GT(v.minCoeff(), 0);
}

// The largest eigenvalue is 1 in each of these, which are hard for Lanczos's method.
TEST(SpectralTest, TheSlackCoversAnInexactPair) {
  std::mt19937_64 random(4);
  const Vector axis = RandomVector(90, random).normalized();
  const std::vector<Matrix> matrices = {RandomDefinite(90, 0.01, 1, random),
                                        RandomDefinite(90, 0.999, 1, random),
                                        axis * axis.transpose(), Matrix::Identity(90, 90)};
  double largest_miss = 0;
  for (const Matrix& matrix : matrices) {
    for (const double accuracy : {1e-5, 1e-12}) {
      for (const ExtremePair& pair :
           {TopEigenvector(matrix, accuracy), TopSingularPair(matrix, accuracy)}) {
        const double value = pair.left.dot(matrix * pair.right);
        EXPECT_GE(value + pair.slack, 1 - 1e-13);
        EXPECT_LE(pair.slack, 10 * accuracy);
        largest_miss = std::max(largest_miss, 1 - value);
      }
    }
  }
  EXPECT_GT(largest_miss, 1e-10);
}

}  // namespace
}  // namespace thalweg::core
