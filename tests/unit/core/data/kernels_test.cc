#include "core/data/kernels.h"

#include "core/runtime/vector.h"
#include "gtest/gtest.h"

namespace thalweg::core {
namespace {

// The sizes lie on both sides of a vector's width.
TEST(KernelsTest, PlaceOfLargestIsTheFirstThatIsNotBarred) {
  for (const Index size : {3, 4, 8, 9, 19, 32}) {
    for (Index place = 1; place + 1 < size; ++place) {
      for (const double sign : {1, -1}) {
        Vector a = Vector::LinSpaced(size, -1, 1);
        Vector handicaps = Vector::Zero(size);
        a[place - 1] = a[place] = a[size - 1] = 2 * sign;
        handicaps[place - 1] = kInfinity;
        EXPECT_EQ(kernels::PlaceOfLargest(sign, a.data(), handicaps.data(), size), place);
      }
    }
    const Vector rising = Vector::LinSpaced(size, -1, 1);
    const Vector zeros = Vector::Zero(size);
    const Vector lost = Vector::Constant(size, kNaN);
    EXPECT_EQ(kernels::PlaceOfLargest(1, rising.data(), zeros.data(), size), size - 1);
    EXPECT_EQ(kernels::PlaceOfLargest(-1, rising.data(), zeros.data(), size), 0);
    EXPECT_LT(kernels::PlaceOfLargest(1, lost.data(), zeros.data(), size), size);
  }
}

}  // namespace
}  // namespace thalweg::core
