#include <functional>
#include <string>

#include "core/penalties/catalogue.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

// `size` is that of x, and scales the weight of a norm so that h scales with its square.
struct PenaltyCase {
  std::string name;
  std::function<PenaltyOrError(Shape shape, double size)> make;
  double value;  // at the matrix [3, 0; 0, -4], for size 1
};

std::vector<PenaltyCase> AllPenalties() {
  const auto ramp = [](Shape shape) -> Vector { return Vector::LinSpaced(shape.size, 0, 1.5); };
  const auto groups = [](Shape shape) {
    std::vector<int> labels(shape.size);
    for (int i = 0; i < shape.size; ++i) labels[i] = (i + 1) % 3 - 1;
    return labels;
  };
  return {
      {"L1", [](Shape s, double size) { return MakeL1(s.size, Vector::Constant(1, size)); }, 7},
      {"WeightedL1", [=](Shape s, double size) { return MakeL1(s.size, ramp(s) * size); }, 6},
      {"SquaredL2", [=](Shape s, double) { return MakeSquaredL2(s.size, ramp(s)); }, 12},
      {"ElasticNet",
       [=](Shape s, double size) {
         return MakeElasticNet(s.size, ramp(s) * size, Vector::Ones(1));
       },
       18.5},
      {"GroupL2",
       [=](Shape s, double size) {
         return MakeGroupL2(s.size, groups(s), Vector::Constant(1, size));
       },
       5},
      {"NuclearNorm", MakeNuclearNorm, 7},
  };
}

class PenaltyTest : public testing::TestWithParam<PenaltyCase> {};

TEST_P(PenaltyTest, Value) {
  EXPECT_NEAR(GetParam().make({4, 2}, 1).value()->Value(Vector{{3, 0, 0, -4}}), GetParam().value,
              1e-14);
}

TEST_P(PenaltyTest, TheProxIsOptimalAndDoesNotExpand) {
  std::mt19937_64 random(1);
  for (const Shape shape : {Shape{1, 1}, Shape{6, 2}, Shape{6, 3}, Shape{64, 8}}) {
    for (const double size : {1e-150, 1.0, 1e150}) {
      const std::unique_ptr<Penalty> penalty = GetParam().make(shape, size).value();
      const auto value = [&](const Vector& x) { return penalty->Value(x * size) / size / size; };
      for (int trial = 0; trial < 30; ++trial) {
        SCOPED_TRACE(testing::Message()
                     << "n " << shape.size << ", size " << size << ", trial " << trial);
        const double step = trial % 2 == 0 ? 0.3 : 1;
        const auto prox = [&](const Vector& v) {
          Vector z;
          penalty->Prox(v * size, step, z);
          return Vector(z / size);
        };
        Vector v = RandomVector(shape.size, random) * (trial > 0 ? 1 : 0);
        if (trial % 3 == 0) v = v.array().round();
        const Vector w = RandomVector(shape.size, random);
        const Vector p = prox(v);
        const Vector q = prox(w);
        ASSERT_LE((p - q).squaredNorm(), (p - q).dot(v - w) + 1e-12);
        // (v - p) / step is a subgradient at p.
        for (const Vector& other : {q, w, Vector(p + w / 1000), Vector(0 * p)}) {
          ASSERT_GE(value(other), value(p) + (v - p).dot(other - p) / step - 1e-11);
        }
      }
    }
  }
}

TEST_P(PenaltyTest, ARescaledPenaltyIsTheSameInOtherUnits) {
  std::mt19937_64 random(2);
  const std::unique_ptr<Penalty> penalty = GetParam().make({6, 2}, 1).value();
  const Vector units{{1, 8, 0.25, 2, 0.125, 4}};
  const std::unique_ptr<Penalty> rescaled = penalty->Rescaled(units);
  ASSERT_EQ(rescaled == nullptr, GetParam().name == "NuclearNorm");
  for (int trial = 0; rescaled && trial < 30; ++trial) {
    const Vector v = 3 * RandomVector(6, random);
    Vector p;
    rescaled->Prox(v, 0.3, p);
    const auto value = [&](const Vector& z) { return penalty->Value(z.cwiseProduct(units)); };
    ASSERT_NEAR(rescaled->Value(v), value(v), 1e-12 * value(v));
    const Vector w = RandomVector(6, random);
    for (const Vector& other : {w, Vector(p + w / 1000), Vector(0 * p)}) {
      ASSERT_GE(value(other), value(p) + (v - p).dot(other - p) / 0.3 - 1e-10);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(All, PenaltyTest, testing::ValuesIn(AllPenalties()),
                         [](const auto& tested) { return tested.param.name; });

}  // namespace
}  // namespace thalweg::core
