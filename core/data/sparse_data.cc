#include "core/data/sparse_data.h"

#include <algorithm>
#include <array>
#include <mutex>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/parallel.h"
#include "core/runtime/refusal.h"
#include "core/runtime/sparse_rows.h"

namespace thalweg::core {

namespace {

constexpr double kCostPerStoredEntry = 1;
constexpr double kCostPerStoredPair = 0.6;

// Picking out this many columns stays in the cache, and is faster than transposing them all.
constexpr Index kFewColumns = 1024;

// For a pass through the rows. The processor's own prefetcher is kept busy by the scattered entries
// of x.
void FetchAhead(const CompressedRows& a, Index row) {
  constexpr int kAhead = 512;
  const int last = static_cast<int>(a.values.size()) - kAhead;
  for (int p = a.starts[row], end = std::min(a.starts[row + 1], last); p < end; p += 8) {
    __builtin_prefetch(a.values.data() + p + kAhead);
    __builtin_prefetch(a.indices.data() + p + kAhead);
  }
}

// Two sums, so that neither waits for the other's addition.
double DotRow(const CompressedRows& a, Index row, const double* x) {
  double even = 0;
  double odd = 0;
  int p = a.starts[row];
  const int end = a.starts[row + 1];
  for (; p + 1 < end; p += 2) {
    even += a.values[p] * x[a.indices[p]];
    odd += a.values[p + 1] * x[a.indices[p + 1]];
  }
  return even + odd + (p < end ? a.values[p] * x[a.indices[p]] : 0);
}

void AddScaledRow(const CompressedRows& a, Index row, double scale, double* sum) {
  for (int p = a.starts[row], end = a.starts[row + 1]; p < end; ++p) {
    sum[a.indices[p]] += scale * a.values[p];
  }
}

double SquareRow(const CompressedRows& a, Index row) {
  return View(a.values).segment(a.starts[row], a.starts[row + 1] - a.starts[row]).squaredNorm();
}

class SparseColumns final : public Columns {
 public:
  explicit SparseColumns(CompressedRows transposed) : a_(std::move(transposed)) {}

  double Dot(Index k, const Vector& v) const override { return DotRow(a_, k, v.data()); }
  double SquaredNorm(Index k) const override { return SquareRow(a_, k); }
  void Add(Index k, double scale, Vector& v) const override {
    AddScaledRow(a_, k, scale, v.data());
  }
  void ForEachRun(Index k, absl::FunctionRef<void(Index, Index)> visit) const override {
    for (int p = a_.starts[k]; p < a_.starts[k + 1]; ++p) visit(a_.indices[p], 1);
  }

 private:
  CompressedRows a_;
};

class SparseData final : public DataMatrix {
 public:
  explicit SparseData(CompressedRows a) : DataMatrix(a.rows, a.columns), a_(std::move(a)) {}

  Matrix Gram(std::span<const int> columns, In weights, In centers) const override {
    const Index size = std::ssize(columns);
    const std::vector<int> position = Positions(columns);
    const int parts = CountParts(PassCost() + Cost(columns).gram, size * size);
    // Only a column with an entry in every row can have a mean that dwarfs its spread, as
    // timestamps do. It is centered entry by entry, and the others are centered afterwards.
    Vector shifts = Vector::Zero(size);
    for (Index k = 0; k < size; ++k) shifts[k] = counts_[columns[k]] == rows() ? centers[k] : 0;
    const Vector sum = SumOverRows(parts, size * size, [&](Range rows, Out gram) {
      std::vector<int> kept(size + 1);
      std::vector<double> values(size + 1);
      for (Index i = rows.first; i < rows.first + rows.count; ++i) {
        FetchAhead(a_, i);
        int count = 0;
        for (int p = a_.starts[i]; p < a_.starts[i + 1]; ++p) {
          kept[count] = position[a_.indices[p]];
          values[count] = a_.values[p];
          count += kept[count] >= 0 ? 1 : 0;
        }
        for (int k = 0; k < count; ++k) values[k] -= shifts[kept[k]];
        for (int k = 0; k < count; ++k) {
          double* column = gram.data() + kept[k] * size;
          const double scale = weights[i] * values[k];
          for (int l = k; l < count; ++l) column[kept[l]] += scale * values[l];
        }
      }
    });
    Matrix gram = Eigen::Map<const Matrix>(sum.data(), size, size).selfadjointView<Eigen::Lower>();
    const Vector rounding = 1e-13 * gram.diagonal() + 1e-26 * weights.sum() * shifts.cwiseAbs2();
    const Vector rest = centers - shifts;
    gram.noalias() -= (weights.sum() * rest) * rest.transpose();
    DropRounding(rounding, gram);
    return gram;
  }

  std::unique_ptr<Columns> Select(std::span<const int> columns, In row_scales) const override {
    std::call_once(counting_, [&] { Count(); });
    std::vector<int> starts{0};
    for (const int j : columns) starts.push_back(starts.back() + counts_[j]);
    Eigen::VectorXi indices(starts.back());
    Vector values(starts.back());
    const auto put = [&](int q, int row, double value) {
      indices[q] = row;
      values[q] = row_scales[row] * value;
    };
    if (std::ssize(columns) <= kFewColumns) {
      const std::vector<int> position = Positions(columns);
      std::vector<int> next = starts;
      for (int i = 0; i < rows(); ++i) {
        FetchAhead(a_, i);
        for (int p = a_.starts[i]; p < a_.starts[i + 1]; ++p) {
          if (const int k = position[a_.indices[p]]; k >= 0) put(next[k]++, i, a_.values[p]);
        }
      }
    } else {
      std::call_once(transposing_, [&] { transposed_ = Transpose(a_); });
      for (int q = 0; const int j : columns) {
        for (int p = transposed_.starts[j]; p < transposed_.starts[j + 1]; ++p) {
          put(q++, transposed_.indices[p], transposed_.values[p]);
        }
      }
    }
    return std::make_unique<SparseColumns>(CompressedRows{
        std::ssize(columns), rows(), SharedArray<int>::Own(std::move(starts)),
        SharedArray<int>::Own(std::move(indices)), SharedArray<double>::Own(std::move(values))});
  }

  DataPointer Shifted(In shifts) const override {
    CompressedRows shifted = a_;
    const std::span<const int> columns = a_.indices;
    shifted.values = SharedArray<double>::Own(Vector(View(a_.values) - shifts(columns)));
    return MakeSparseData(std::move(shifted));
  }

  Costs Cost(std::span<const int> columns) const override {
    std::call_once(counting_, [&] { Count(); });
    double entries = 0;
    for (const int j : columns) entries += counts_[j];
    const double share = entries / std::max(static_cast<double>(a_.values.size()), 1.0);
    constexpr double kDoublesPerEntry = 1.5;
    const Index transposed = std::ssize(columns) > kFewColumns ? std::ssize(a_.values) : 0;
    return {kCostPerStoredEntry * (entries + static_cast<double>(columns.size())),
            kCostPerStoredPair * pairs_ * share * share,
            kDoublesPerEntry * (entries + static_cast<double>(transposed))};
  }

  double RowDot(Index row, In x) const override { return DotRow(a_, row, x.data()); }
  double RowSquare(Index row) const override { return SquareRow(a_, row); }
  void AddRow(Index row, double scale, Out sum) const override {
    AddScaledRow(a_, row, scale, sum.data());
  }

 private:
  // For each column its place among `columns`, or -1.
  std::vector<int> Positions(std::span<const int> columns) const {
    std::vector<int> position(a_.columns, -1);
    for (int k = 0; const int j : columns) position[j] = k++;
    return position;
  }

  void Count() const {
    counts_.resize(a_.columns);
    for (const int j : a_.indices) ++counts_[j];
    for (Index i = 0; i < rows(); ++i) {
      const double length = a_.starts[i + 1] - a_.starts[i];
      pairs_ += length * (length + 1) / 2;
    }
  }

  double PassCost() const override {
    return kCostPerStoredEntry * static_cast<double>(a_.values.size() + a_.starts.size());
  }

  Index FirstRow(int part, int parts) const override {
    const Index entry = std::ssize(a_.values) * part / parts;
    return std::ranges::lower_bound(a_.starts, entry) - a_.starts.begin();
  }

  Totals SweepRows(Range rows, In x, RowMap map, Out sum) const override {
    constexpr Index kRun = 128;
    std::array<double, kRun> buffer;
    Totals totals;
    for (Index done = 0; done < rows.count; done += kRun) {
      const Range run{rows.first + done, std::min(kRun, rows.count - done)};
      Eigen::Map<Vector> products(buffer.data(), run.count);
      MultiplyRows(run, x, products.data());
      totals.value += map(run.first, products);
      totals.multipliers += products.sum();
      for (Index r = 0; r < run.count; ++r) {
        AddScaledRow(a_, run.first + r, products[r], sum.data());
      }
    }
    return totals;
  }

  void MultiplyRows(Range rows, In x, double* products) const override {
    for (Index r = 0; r < rows.count; ++r) {
      FetchAhead(a_, rows.first + r);
      products[r] = DotRow(a_, rows.first + r, x.data());
    }
  }

  void AddRows(Range rows, const double* u, Out sum) const override {
    for (Index r = 0; r < rows.count; ++r) {
      FetchAhead(a_, rows.first + r);
      AddScaledRow(a_, rows.first + r, u[r], sum.data());
    }
  }

  void AddSquares(Range rows, const double* weights, Out sum) const override {
    for (Index r = 0; r < rows.count; ++r) {
      FetchAhead(a_, rows.first + r);
      for (int p = a_.starts[rows.first + r]; p < a_.starts[rows.first + r + 1]; ++p) {
        sum[a_.indices[p]] += weights[r] * a_.values[p] * a_.values[p];
      }
    }
  }

  CompressedRows a_;

  // Each is made when it is first needed.
  mutable std::once_flag transposing_;
  mutable CompressedRows transposed_;
  mutable std::once_flag counting_;
  mutable std::vector<int> counts_;  // of each column's entries
  mutable double pairs_ = 0;         // of entries that share a row
};

}  // namespace

absl::Status Validate(const CompressedRows& matrix) {
  THALWEG_RETURN_IF_ERROR(ValidateSizes(matrix.rows, matrix.columns));
  if (std::ssize(matrix.starts) != matrix.rows + 1) {
    return InvalidField("sparse.starts",
                        absl::StrCat("has ", matrix.starts.size(), " entries, but ", matrix.rows,
                                     " rows need ", matrix.rows + 1));
  }
  THALWEG_RETURN_IF_ERROR(
      Within("sparse", ValidatePattern(matrix.starts, matrix.indices, matrix.columns)));
  if (matrix.values.size() != matrix.indices.size()) {
    return InvalidField("sparse", absl::StrCat("has ", matrix.indices.size(), " indices but ",
                                               matrix.values.size(), " values"));
  }
  for (Index i = 0; i < matrix.rows; ++i) {
    for (int p = matrix.starts[i]; p < matrix.starts[i + 1]; ++p) {
      if (!std::isfinite(matrix.values[p]))
        return NotFinite(i, matrix.indices[p], matrix.values[p]);
    }
  }
  return absl::OkStatus();
}

CompressedRows Transpose(const CompressedRows& matrix) {
  std::vector<int> starts(matrix.columns + 1);
  for (const int j : matrix.indices) ++starts[j + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<int> next = starts;
  Eigen::VectorXi indices(starts.back());
  Vector values(starts.back());
  for (int i = 0; i < matrix.rows; ++i) {
    for (int p = matrix.starts[i]; p < matrix.starts[i + 1]; ++p) {
      const int q = next[matrix.indices[p]]++;
      indices[q] = i;
      values[q] = matrix.values[p];
    }
  }
  return {matrix.columns, matrix.rows, SharedArray<int>::Own(std::move(starts)),
          SharedArray<int>::Own(std::move(indices)), SharedArray<double>::Own(std::move(values))};
}

DataPointer MakeSparseData(CompressedRows matrix) {
  return std::make_shared<SparseData>(std::move(matrix));
}

}  // namespace thalweg::core
