#include "core/data/kernels.h"

#include <algorithm>
#include <array>

// Highway includes this file again for each instruction set. These add little to the baseline, or
// have vectors whose length the tiles below cannot know.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/data/kernels.cc"
#include "hwy/foreach_target.h"  // must come first
// Then the operations for the current instruction set.
#include "hwy/contrib/math/math-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace thalweg::core::kernels::HWY_NAMESPACE {

using namespace hwy::HWY_NAMESPACE;  // NOLINT(google-build-using-namespace)

using Tag = ScalableTag<double>;
using Pack = Vec<Tag>;
constexpr Size kLanes = MaxLanes(Tag());

HWY_INLINE Pack Get(const double* from) { return LoadU(Tag(), from); }
HWY_INLINE void Put(Pack pack, double* to) { StoreU(pack, Tag(), to); }
HWY_INLINE Pack All(double value) { return Set(Tag(), value); }
HWY_INLINE double Total(Pack pack) { return GetLane(SumOfLanes(Tag(), pack)); }

double Dot(const double* a, const double* b, Size size) {
  Pack sums[4] = {All(0), All(0), All(0), All(0)};
  Size i = 0;
  for (; i + 4 * kLanes <= size; i += 4 * kLanes) {
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      sums[k] = MulAdd(Get(a + i + k * kLanes), Get(b + i + k * kLanes), sums[k]);
    }
  }
  for (; i + kLanes <= size; i += kLanes) sums[0] = MulAdd(Get(a + i), Get(b + i), sums[0]);
  double sum = Total((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

void AddScaled(double scale, const double* a, double* sum, Size size) {
  Size i = 0;
  for (; i + kLanes <= size; i += kLanes) {
    Put(MulAdd(All(scale), Get(a + i), Get(sum + i)), sum + i);
  }
  for (; i < size; ++i) sum[i] += scale * a[i];
}

void AddSquares(double scale, const double* a, double* sum, Size size) {
  Size i = 0;
  for (; i + kLanes <= size; i += kLanes) {
    Put(MulAdd(All(scale) * Get(a + i), Get(a + i), Get(sum + i)), sum + i);
  }
  for (; i < size; ++i) sum[i] += scale * a[i] * a[i];
}

// Four rows at once, so that x and the sum are loaded once for all of them.
template <bool kAhead, bool kBehind>
void MultiplyFour(Rows<double>& ahead, const double* x, Rows<const double>& behind, double* sum,
                  Size n) {
  const double* a = ahead.entries;
  const double* b = behind.entries;
  Pack dots[4] = {All(0), All(0), All(0), All(0)};
  Pack scales[4] = {All(0), All(0), All(0), All(0)};
  if constexpr (kBehind) {
    for (int r = 0; r < 4; ++r) scales[r] = All(behind.numbers[r]);
  }
  const Size whole = n - n % kLanes;
  for (Size j = 0; j < whole; j += kLanes) {
    if constexpr (kAhead) {
      const Pack entries = Get(x + j);
#pragma GCC unroll 4
      for (int r = 0; r < 4; ++r) dots[r] = MulAdd(Get(a + r * n + j), entries, dots[r]);
    }
    if constexpr (kBehind) {
      Pack total = Get(sum + j);
#pragma GCC unroll 4
      for (int r = 0; r < 4; ++r) total = MulAdd(Get(b + r * n + j), scales[r], total);
      Put(total, sum + j);
    }
  }
#pragma GCC unroll 4
  for (int r = 0; r < 4; ++r) {
    if constexpr (kAhead) {
      double dot = Total(dots[r]);
      for (Size j = whole; j < n; ++j) dot += a[r * n + j] * x[j];
      ahead.numbers[r] = dot;
    }
    if constexpr (kBehind) {
      for (Size j = whole; j < n; ++j) sum[j] += b[r * n + j] * behind.numbers[r];
    }
  }
  if constexpr (kAhead) ahead = {a + 4 * n, ahead.count - 4, ahead.numbers + 4};
  if constexpr (kBehind) behind = {b + 4 * n, behind.count - 4, behind.numbers + 4};
}

void MultiplyRows(Rows<double> ahead, const double* x, Rows<const double> behind, double* sum,
                  Size n) {
  while (ahead.count >= 4 && behind.count >= 4) MultiplyFour<true, true>(ahead, x, behind, sum, n);
  while (ahead.count >= 4) MultiplyFour<true, false>(ahead, x, behind, sum, n);
  while (behind.count >= 4) MultiplyFour<false, true>(ahead, x, behind, sum, n);
  for (Size r = 0; r < ahead.count; ++r) ahead.numbers[r] = Dot(ahead.entries + r * n, x, n);
  for (Size r = 0; r < behind.count; ++r) {
    AddScaled(behind.numbers[r], behind.entries + r * n, sum, n);
  }
}

// A tile of three vectors by four columns stays in registers while all the rows go by.
void AddGram(const double* rows, Size count, Size width, double* gram) {
  static_assert(kGramTile % (3 * kLanes) == 0);
  for (Size i = 0; i < width; i += 3 * kLanes) {
    for (Size j = 0; j < i + 3 * kLanes; j += 4) {
      double* corner = gram + j * width + i;
      Pack tile[12];
#pragma GCC unroll 12
      for (int k = 0; k < 12; ++k) tile[k] = Get(corner + k / 3 * width + k % 3 * kLanes);
      for (const double* row = rows; row != rows + count * width; row += width) {
#pragma GCC unroll 12
        for (int k = 0; k < 12; ++k) {
          tile[k] = MulAdd(Get(row + i + k % 3 * kLanes), All(row[j + k / 3]), tile[k]);
        }
      }
#pragma GCC unroll 12
      for (int k = 0; k < 12; ++k) Put(tile[k], corner + k / 3 * width + k % 3 * kLanes);
    }
  }
}

HWY_INLINE Pack LogisticPack(const double* labels, const double* weights, double* z,
                             double* curvatures) {
  const Pack weight = Get(weights);
  const Pack margin = Get(labels) * Get(z);
  const Pack small = Exp(Tag(), Neg(Abs(margin)));
  const Pack large = All(1) / (All(1) + small);
  Put(Neg(weight * Get(labels)) * IfThenElse(margin < All(0), large, small * large), z);
  if (curvatures != nullptr) Put(weight * small * large * large, curvatures);
  // Unlike Max(), this passes on a NaN.
  const Pack excess = (Abs(margin) - margin) * All(0.5);
  return weight * (excess + Log1p(Tag(), small));
}

double Logistic(const double* labels, const double* weights, double* z, double* curvatures,
                Size size) {
  Pack sum = All(0);
  Size i = 0;
  for (; i + kLanes <= size; i += kLanes) {
    double* second = curvatures != nullptr ? curvatures + i : nullptr;
    sum = sum + LogisticPack(labels + i, weights + i, z + i, second);
  }
  if (i == size) return Total(sum);
  std::array<std::array<double, kLanes>, 4> padded{};
  std::copy(labels + i, labels + size, padded[0].data());
  std::copy(weights + i, weights + size, padded[1].data());
  std::copy(z + i, z + size, padded[2].data());
  sum = sum + LogisticPack(padded[0].data(), padded[1].data(), padded[2].data(), padded[3].data());
  std::copy_n(padded[2].data(), size - i, z + i);
  if (curvatures != nullptr) std::copy_n(padded[3].data(), size - i, curvatures + i);
  return Total(sum);
}

}  // namespace thalweg::core::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thalweg::core::kernels {

HWY_EXPORT(Dot);
HWY_EXPORT(AddScaled);
HWY_EXPORT(AddSquares);
HWY_EXPORT(MultiplyRows);
HWY_EXPORT(AddGram);
HWY_EXPORT(Logistic);

double Dot(const double* a, const double* b, Size size) {
  return HWY_DYNAMIC_DISPATCH(Dot)(a, b, size);
}

void AddScaled(double scale, const double* a, double* sum, Size size) {
  HWY_DYNAMIC_DISPATCH(AddScaled)(scale, a, sum, size);
}

void AddSquares(double scale, const double* a, double* sum, Size size) {
  HWY_DYNAMIC_DISPATCH(AddSquares)(scale, a, sum, size);
}

void MultiplyRows(Rows<double> ahead, const double* x, Rows<const double> behind, double* sum,
                  Size columns) {
  HWY_DYNAMIC_DISPATCH(MultiplyRows)(ahead, x, behind, sum, columns);
}

void AddGram(const double* rows, Size count, Size width, double* gram) {
  HWY_DYNAMIC_DISPATCH(AddGram)(rows, count, width, gram);
}

double Logistic(const double* labels, const double* weights, double* z, double* curvatures,
                Size size) {
  return HWY_DYNAMIC_DISPATCH(Logistic)(labels, weights, z, curvatures, size);
}

}  // namespace thalweg::core::kernels
#endif
