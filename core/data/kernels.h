// The innermost loops over data. Each is compiled for several vector widths, and the widest that
// the processor has is chosen at run time.

#ifndef THALWEG_CORE_DATA_KERNELS_H_
#define THALWEG_CORE_DATA_KERNELS_H_

#include <cstddef>

namespace thalweg::core::kernels {

using Size = std::ptrdiff_t;

double Dot(const double* a, const double* b, Size size);

// sum += scale * a.
void AddScaled(double scale, const double* a, double* sum, Size size);

// sum += scale * a * a, entry by entry.
void AddSquares(double scale, const double* a, double* sum, Size size);

// The first place at which sign * a - handicaps is largest, for a sign of 1 or -1 and at least one
// entry. If an entry is NaN, it may be any place.
Size PlaceOfLargest(double sign, const double* a, const double* handicaps, Size size);

// Consecutive rows of a dense matrix, with one number for each.
template <class Number>
struct Rows {
  const double* entries = nullptr;
  Size count = 0;
  Number* numbers = nullptr;
};

// Writes the product of each row `ahead` with x, and adds each row `behind` times its number to
// `sum`. Doing both in one loop keeps the first streaming from memory while the second, whose rows
// are still in the cache, is computed.
void MultiplyRows(Rows<double> ahead, const double* x, Rows<const double> behind, double* sum,
                  Size columns);

// Part of a matrix that is stored column after column, `stride` entries apart.
struct Block {
  const double* entries = nullptr;
  Size rows = 0;
  Size columns = 0;
  Size stride = 0;
};

// sums += a' v.
void AddDots(Block a, const double* v, double* sums);

// sum += a weights.
void AddColumns(Block a, const double* weights, double* sum);

// product = a b, whose columns lie `stride` apart.
void Multiply(Block a, Block b, double* product, Size stride);

// Columns that are changed in place. Their rows are padded to a multiple of kWidestVector.
inline constexpr Size kWidestVector = 8;
struct Padded {
  double* entries = nullptr;
  Size rows = 0;
  Size columns = 0;
  Size stride = 0;
};

// A matrix that is read entry by entry, so that it may as well be transposed or reversed.
struct Strided {
  const double* entries = nullptr;
  Size down = 0;
  Size across = 0;
};

// c -= a b.
void SubtractProduct(Block a, Strided b, Padded c);

// Replaces x by x inverse(t). It reads only what is above the diagonal of t and, unless that is
// taken for ones, the diagonal.
void Substitute(Padded x, Strided t, bool unit_diagonal);

// `width` must be a multiple of this.
inline constexpr Size kGramTile = 24;

// Adds the outer product of each row with itself to at least the lower triangle of `gram`, which is
// stored column after column.
void AddGram(const double* rows, Size count, Size width, double* gram);

// Returns the sum of weight * log(1 + exp(-label * z)). Replaces each z by the first derivative of
// its term, and writes the second to `curvatures` unless that is null.
double Logistic(const double* labels, const double* weights, double* z, double* curvatures,
                Size size);

}  // namespace thalweg::core::kernels

#endif  // THALWEG_CORE_DATA_KERNELS_H_
