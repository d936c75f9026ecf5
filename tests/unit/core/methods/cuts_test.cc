#include "core/methods/bundle/cuts.h"

#include "gtest/gtest.h"
#include "tests/support/in_process.h"

namespace thalweg::core {
namespace {

Sample OnCone(const Vector& x) {
  Sample sample;
  sample.x = x;
  sample.value = x.norm();
  sample.gradient = x.normalized();
  return sample;
}

Vector CombinedSlope(const Cuts& cuts) {
  Vector slope = Vector::Zero(cuts[0].slope.size());
  for (Index j = 0; j < cuts.size(); ++j) slope += cuts[j].weight * cuts[j].slope;
  return slope;
}

TEST(CutsTest, WhenAllAreInUseItStaysBoundedAndKeepsTheirCombination) {
  std::mt19937_64 random(2);
  const Index capacity = Cuts::Capacity(3);
  Cuts cuts;
  cuts.Add(OnCone(RandomVector(3, random)));
  for (Index added = 0; added < 2 * capacity; ++added) {
    cuts.SetWeights(Vector::Constant(cuts.size(), 1 / static_cast<double>(cuts.size())));
    const Vector before = CombinedSlope(cuts);
    cuts.Add(OnCone(RandomVector(3, random)));
    EXPECT_LE((CombinedSlope(cuts) - before).norm(), 1e-12);
  }
  EXPECT_EQ(cuts.size(), capacity);
  for (Index j = 0; j < cuts.size(); ++j) {
    const Vector x = RandomVector(3, random);
    EXPECT_LE(cuts[j].value + cuts[j].slope.dot(x - cuts[j].x), x.norm() + 1e-12);
  }
}

}  // namespace
}  // namespace thalweg::core
