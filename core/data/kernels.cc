#include "core/data/kernels.h"

#include <algorithm>
#include <array>
#include <type_traits>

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

// A loop that also tracks the place of its extreme is slower than these two.
Size PlaceOfLargest(double sign, const double* a, const double* handicaps, Size size) {
  const auto pack = [&](Size i)
                        HWY_ATTR { return MulSub(All(sign), Get(a + i), Get(handicaps + i)); };
  const auto entry = [&](Size i) { return sign * a[i] - handicaps[i]; };
  const Size whole = size - size % kLanes;
  Pack tops = All(entry(0));
  for (Size i = 0; i < whole; i += kLanes) tops = Max(tops, pack(i));
  double top = GetLane(MaxOfLanes(Tag(), tops));
  for (Size i = whole; i < size; ++i) top = std::max(top, entry(i));

  for (Size i = 0; i < whole; i += kLanes) {
    if (const auto lane = FindFirstTrue(Tag(), pack(i) == All(top)); lane >= 0) return i + lane;
  }
  for (Size i = whole; i < size; ++i) {
    if (entry(i) == top) return i;
  }
  return 0;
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

// Calls work(first, count) for runs of four columns and then single ones. The count is a constant.
template <class Work>
HWY_INLINE void InFours(Size columns, const Work& work) {
  Size j = 0;
  for (; j + 4 <= columns; j += 4) work(j, std::integral_constant<int, 4>());
  for (; j < columns; ++j) work(j, std::integral_constant<int, 1>());
}

void AddDots(Block a, const double* v, double* sums) {
  const Size whole = a.rows - a.rows % kLanes;
  InFours(a.columns, [&](Size j, auto count) HWY_ATTR {
    constexpr int kCount = decltype(count)::value;
    const double* column = a.entries + j * a.stride;
    Pack dots[4] = {All(0), All(0), All(0), All(0)};
    for (Size i = 0; i < whole; i += kLanes) {
#pragma GCC unroll 4
      for (int k = 0; k < kCount; ++k) {
        dots[k] = MulAdd(Get(column + k * a.stride + i), Get(v + i), dots[k]);
      }
    }
#pragma GCC unroll 4
    for (int k = 0; k < kCount; ++k) {
      double dot = Total(dots[k]);
      for (Size i = whole; i < a.rows; ++i) dot += column[k * a.stride + i] * v[i];
      sums[j + k] += dot;
    }
  });
}

void AddColumns(Block a, const double* weights, double* sum) {
  const Size whole = a.rows - a.rows % kLanes;
  InFours(a.columns, [&](Size j, auto count) HWY_ATTR {
    constexpr int kCount = decltype(count)::value;
    const double* column = a.entries + j * a.stride;
    std::array<double, 4> scales{};
    std::copy_n(weights + j, kCount, scales.begin());
    if (scales == std::array<double, 4>{}) return;
    for (Size i = 0; i < whole; i += kLanes) {
      Pack total = Get(sum + i);
#pragma GCC unroll 4
      for (int k = 0; k < kCount; ++k) {
        total = MulAdd(Get(column + k * a.stride + i), All(scales[k]), total);
      }
      Put(total, sum + i);
    }
    for (Size i = whole; i < a.rows; ++i) {
      double total = sum[i];
#pragma GCC unroll 4
      for (int k = 0; k < kCount; ++k) total += column[k * a.stride + i] * scales[k];
      sum[i] = total;
    }
  });
}

// Writes kHeight vectors of each column of the product, from row i on.
template <int kHeight>
void MultiplyBand(Block a, Block b, Size i, double* product, Size stride) {
  InFours(b.columns, [&](Size j, auto count) HWY_ATTR {
    constexpr int kSize = kHeight * decltype(count)::value;
    Pack tile[kSize];
#pragma GCC unroll 12
    for (int t = 0; t < kSize; ++t) tile[t] = All(0);
    for (Size k = 0; k < a.columns; ++k) {
#pragma GCC unroll 12
      for (int t = 0; t < kSize; ++t) {
        tile[t] = MulAdd(Get(a.entries + k * a.stride + i + t % kHeight * kLanes),
                         All(b.entries[(j + t / kHeight) * b.stride + k]), tile[t]);
      }
    }
#pragma GCC unroll 12
    for (int t = 0; t < kSize; ++t) {
      Put(tile[t], product + (j + t / kHeight) * stride + i + t % kHeight * kLanes);
    }
  });
}

// The last band may overlap the one before, and then writes the same numbers again.
void Multiply(Block a, Block b, double* product, Size stride) {
  Size i = 0;
  for (; i + 3 * kLanes <= a.rows; i += 3 * kLanes) MultiplyBand<3>(a, b, i, product, stride);
  for (; i < a.rows && a.rows >= kLanes; i += kLanes) {
    MultiplyBand<1>(a, b, std::min(i, a.rows - kLanes), product, stride);
  }
  for (Size j = 0; j < b.columns && a.rows < kLanes; ++j) {
    std::fill_n(product + j * stride, a.rows, 0);
    HWY_NAMESPACE::AddColumns(a, b.entries + j * b.stride, product + j * stride);
  }
}

// Calls work(i, height, j, count) for tiles of `height` vectors by `count` columns, each band of
// rows from left to right. Both sizes are constants.
template <class Work>
HWY_INLINE void InTiles(const Padded& c, const Work& work) {
  static_assert(kWidestVector % kLanes == 0);
  const auto band = [&](Size i, auto height) HWY_ATTR {
    InFours(c.columns, [&](Size j, auto count) HWY_ATTR { work(i, height, j, count); });
  };
  Size i = 0;
  for (; i + 3 * kLanes <= c.rows; i += 3 * kLanes) band(i, std::integral_constant<int, 3>());
  if (c.rows - i == 2 * kLanes) band(i, std::integral_constant<int, 2>());
  if (c.rows - i == kLanes) band(i, std::integral_constant<int, 1>());
}

// The part of c from row i and column j on, in registers.
template <int kHeight, int kCount>
class Tile {
 public:
  HWY_INLINE Tile(const Padded& c, Size i, Size j) : c_(c), i_(i), j_(j) {
#pragma GCC unroll 12
    for (int t = 0; t < kSize; ++t) packs_[t] = Get(Place(t));
  }

  HWY_INLINE void SubtractProduct(const Block& a, const Strided& b) {
    for (Size k = 0; k < a.columns; ++k) {
#pragma GCC unroll 12
      for (int t = 0; t < kSize; ++t) {
        const Pack part = Get(a.entries + k * a.stride + i_ + t % kHeight * kLanes);
        packs_[t] = NegMulAdd(part, Entry(b, k, j_ + t / kHeight), packs_[t]);
      }
    }
  }

  HWY_INLINE void Substitute(const Strided& triangle, bool unit_diagonal) {
#pragma GCC unroll 12
    for (int t = 0; t < kSize; ++t) {
      const Size own = j_ + t / kHeight;
#pragma GCC unroll 4
      for (int k = 0; k < t / kHeight; ++k) {
        const Pack finished = packs_[k * kHeight + t % kHeight];
        packs_[t] = NegMulAdd(finished, Entry(triangle, j_ + k, own), packs_[t]);
      }
      if (!unit_diagonal) packs_[t] = packs_[t] / Entry(triangle, own, own);
    }
  }

  HWY_INLINE void Store() const {
#pragma GCC unroll 12
    for (int t = 0; t < kSize; ++t) Put(packs_[t], Place(t));
  }

 private:
  static constexpr int kSize = kHeight * kCount;

  static HWY_INLINE Pack Entry(const Strided& b, Size row, Size column) {
    return All(b.entries[row * b.down + column * b.across]);
  }
  HWY_INLINE double* Place(int t) const {
    return c_.entries + (j_ + t / kHeight) * c_.stride + i_ + t % kHeight * kLanes;
  }

  Pack packs_[kSize];
  Padded c_;
  Size i_;
  Size j_;
};

void SubtractProduct(Block a, Strided b, Padded c) {
  InTiles(c, [&](Size i, auto height, Size j, auto count) HWY_ATTR {
    Tile<decltype(height)::value, decltype(count)::value> tile(c, i, j);
    tile.SubtractProduct(a, b);
    tile.Store();
  });
}

void Substitute(Padded x, Strided t, bool unit_diagonal) {
  InTiles(x, [&](Size i, auto height, Size j, auto count) HWY_ATTR {
    Tile<decltype(height)::value, decltype(count)::value> tile(x, i, j);
    tile.SubtractProduct({x.entries, x.rows, j, x.stride}, t);
    tile.Substitute(t, unit_diagonal);
    tile.Store();
  });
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
HWY_EXPORT(PlaceOfLargest);
HWY_EXPORT(MultiplyRows);
HWY_EXPORT(AddDots);
HWY_EXPORT(AddColumns);
HWY_EXPORT(Multiply);
HWY_EXPORT(SubtractProduct);
HWY_EXPORT(Substitute);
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

Size PlaceOfLargest(double sign, const double* a, const double* handicaps, Size size) {
  return HWY_DYNAMIC_DISPATCH(PlaceOfLargest)(sign, a, handicaps, size);
}

void MultiplyRows(Rows<double> ahead, const double* x, Rows<const double> behind, double* sum,
                  Size columns) {
  HWY_DYNAMIC_DISPATCH(MultiplyRows)(ahead, x, behind, sum, columns);
}

void AddDots(Block a, const double* v, double* sums) { HWY_DYNAMIC_DISPATCH(AddDots)(a, v, sums); }

void AddColumns(Block a, const double* weights, double* sum) {
  HWY_DYNAMIC_DISPATCH(AddColumns)(a, weights, sum);
}

void Multiply(Block a, Block b, double* product, Size stride) {
  HWY_DYNAMIC_DISPATCH(Multiply)(a, b, product, stride);
}

void SubtractProduct(Block a, Strided b, Padded c) {
  HWY_DYNAMIC_DISPATCH(SubtractProduct)(a, b, c);
}

void Substitute(Padded x, Strided t, bool unit_diagonal) {
  HWY_DYNAMIC_DISPATCH(Substitute)(x, t, unit_diagonal);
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
