#ifndef THALWEG_CORE_DATA_DATA_MATRIX_H_
#define THALWEG_CORE_DATA_DATA_MATRIX_H_

#include <memory>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/data/shared_array.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// A copy of some columns of a matrix, laid out for going through them one at a time.
class Columns {
 public:
  virtual ~Columns() = default;

  virtual double Dot(Index k, const Vector& v) const = 0;
  virtual double SquaredNorm(Index k) const = 0;

  // v += scale * column k.
  virtual void Add(Index k, double scale, Vector& v) const = 0;

  // Calls `visit` for runs of rows outside which column k is zero.
  virtual void ForEachRun(Index k,
                          absl::FunctionRef<void(Index first, Index count)> visit) const = 0;
};

// The large, constant matrix A of a model. Its products use all cores, and give the same bits with
// any number of them. A list of columns is always in increasing order.
class DataMatrix {
 public:
  using In = Eigen::Ref<const Vector>;
  using Out = Eigen::Ref<Vector>;

  // Replaces the products of a run of rows by multipliers for those rows, and returns a value. It
  // is called from several threads.
  using RowMap = absl::FunctionRef<double(Index first, Out products)>;

  struct Totals {
    double value = 0;
    double multipliers = 0;
  };

  // Rough times in nanoseconds on one core, for choosing between algorithms without a clock.
  struct Costs {
    double pass = 0;  // of a product with the columns
    double gram = 0;  // beyond that of picking them out, which Select() has too
    double copy = 0;  // the memory that Select() takes, in doubles
  };

  virtual ~DataMatrix() = default;

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }

  // sum = A' map(A x), reading A once.
  Totals Sweep(In x, RowMap map, Out sum) const;

  Vector Multiply(In x) const;
  Vector MultiplyTransposed(In u) const;

  // For each column, the sum of weight * entry^2.
  Vector ColumnSquares(In weights) const;

  // B' diag(weights) B, where B is those columns, each less its entry of `centers`, which are zero
  // or the weighted means. A column that this leaves with nothing but rounding comes out as zero.
  virtual Matrix Gram(std::span<const int> columns, In weights, In centers) const = 0;

  // Those columns of diag(row_scales) A.
  virtual std::unique_ptr<Columns> Select(std::span<const int> columns, In row_scales) const = 0;

  // A copy with each column less its entry of `shifts`, which is 0 unless the column has no zeros.
  virtual std::shared_ptr<const DataMatrix> Shifted(In shifts) const = 0;

  virtual Costs Cost(std::span<const int> columns) const = 0;

  virtual double RowDot(Index row, In x) const = 0;
  virtual double RowSquare(Index row) const = 0;
  virtual void AddRow(Index row, double scale, Out sum) const = 0;

 protected:
  struct Range {
    Index first = 0;
    Index count = 0;
  };

  DataMatrix(Index rows, Index columns) : rows_(rows), columns_(columns) {}

  // The sum over `parts` shares of the rows of what `add` adds to `size` zeros.
  Vector SumOverRows(int parts, Index size, absl::FunctionRef<void(Range rows, Out sum)> add) const;

  // Zeroes the rows and columns whose diagonal entry is at most their `rounding`.
  static void DropRounding(const Vector& rounding, Matrix& gram);

 private:
  virtual double PassCost() const = 0;

  // The first row of a share, such that all shares have about as many entries.
  virtual Index FirstRow(int part, int parts) const = 0;

  // The parts of the public functions for some rows. `products` and `u` begin at the first.
  virtual Totals SweepRows(Range rows, In x, RowMap map, Out sum) const = 0;
  virtual void MultiplyRows(Range rows, In x, double* products) const = 0;
  virtual void AddRows(Range rows, const double* u, Out sum) const = 0;
  virtual void AddSquares(Range rows, const double* weights, Out sum) const = 0;

  Range Share(int part, int parts) const;

  Index rows_;
  Index columns_;
};

using DataPointer = std::shared_ptr<const DataMatrix>;

// 0, 1, ..., count - 1.
std::vector<int> AllIndices(Index count);

inline Eigen::Map<const Vector> View(std::span<const double> entries) {
  return {entries.data(), std::ssize(entries)};
}

// Refusals that both kinds of matrix make.
absl::Status ValidateSizes(Index rows, Index columns);
absl::Status NotFinite(Index row, Index column, double entry);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DATA_DATA_MATRIX_H_
