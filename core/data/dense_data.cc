#include "core/data/dense_data.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/kernels.h"
#include "core/data/parallel.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

namespace {

constexpr double kCostPerEntry = 0.25;
constexpr double kCostPerGramTerm = 0.03;

class DenseColumns final : public Columns {
 public:
  explicit DenseColumns(Matrix entries) : entries_(std::move(entries)) {}

  double Dot(Index k, const Vector& v) const override {
    return kernels::Dot(entries_.col(k).data(), v.data(), v.size());
  }
  double SquaredNorm(Index k) const override { return entries_.col(k).squaredNorm(); }
  void Add(Index k, double scale, Vector& v) const override {
    kernels::AddScaled(scale, entries_.col(k).data(), v.data(), v.size());
  }
  void ForEachRun(Index /*k*/, absl::FunctionRef<void(Index, Index)> visit) const override {
    visit(0, entries_.rows());
  }

 private:
  Matrix entries_;
};

class DenseData final : public DataMatrix {
 public:
  DenseData(Index rows, Index columns, SharedArray<double> entries)
      : DataMatrix(rows, columns), entries_(std::move(entries)) {}

  Matrix Gram(std::span<const int> columns, In weights, In centers) const override {
    constexpr Index kRun = 64;
    const Index size = std::ssize(columns);
    const Index width = (size + kernels::kGramTile - 1) / kernels::kGramTile * kernels::kGramTile;
    const int parts = CountParts(4 * Cost(columns).pass + Cost(columns).gram, width * width);
    const Vector sum = SumOverRows(parts, width * width, [&](Range rows, Out gram) {
      Matrix packed = Matrix::Zero(width, kRun);
      Index count = 0;
      for (Index i = rows.first; i < rows.first + rows.count; ++i) {
        if (weights[i] == 0) continue;
        const double* row = Row(i);
        const double scale = std::sqrt(weights[i]);
        for (Index k = 0; k < size; ++k) packed(k, count) = scale * (row[columns[k]] - centers[k]);
        if (++count == kRun)
          kernels::AddGram(packed.data(), std::exchange(count, 0), width, gram.data());
      }
      kernels::AddGram(packed.data(), count, width, gram.data());
    });
    Matrix gram = Eigen::Map<const Matrix>(sum.data(), width, width)
                      .topLeftCorner(size, size)
                      .selfadjointView<Eigen::Lower>();
    DropRounding(1e-26 * weights.sum() * centers.cwiseAbs2(), gram);
    return gram;
  }

  std::unique_ptr<Columns> Select(std::span<const int> columns, In row_scales) const override {
    constexpr Index kRun = 16;  // rows whose cache lines serve neighbouring columns
    Matrix entries(rows(), std::ssize(columns));
    const int parts = CountParts(4 * Cost(columns).pass, 0);
    ForEachPart(parts, [&](int part) {
      const Index end = FirstRow(part + 1, parts);
      for (Index first = FirstRow(part, parts); first < end; first += kRun) {
        for (Index k = 0; k < entries.cols(); ++k) {
          for (Index i = first; i < std::min(first + kRun, end); ++i) {
            entries(i, k) = row_scales[i] * Row(i)[columns[k]];
          }
        }
      }
    });
    return std::make_unique<DenseColumns>(std::move(entries));
  }

  DataPointer Shifted(In shifts) const override {
    Matrix entries = View(entries_).reshaped(columns(), rows()).colwise() - shifts;
    return std::make_shared<DenseData>(rows(), columns(),
                                       SharedArray<double>::Own(std::move(entries)));
  }

  Costs Cost(std::span<const int> columns) const override {
    const auto size = static_cast<double>(columns.size());
    const double entries = static_cast<double>(rows()) * size;
    return {kCostPerEntry * entries, kCostPerGramTerm * size / 2 * entries, entries};
  }

  double RowDot(Index row, In x) const override {
    return kernels::Dot(Row(row), x.data(), columns());
  }
  double RowSquare(Index row) const override { return kernels::Dot(Row(row), Row(row), columns()); }
  void AddRow(Index row, double scale, Out sum) const override {
    kernels::AddScaled(scale, Row(row), sum.data(), columns());
  }

 private:
  const double* Row(Index i) const { return entries_.data() + i * columns(); }

  double PassCost() const override { return kCostPerEntry * static_cast<double>(entries_.size()); }
  Index FirstRow(int part, int parts) const override { return rows() * part / parts; }

  // While one run of rows is multiplied by x, the one before, still in the cache, is added up.
  Totals SweepRows(Range rows, In x, RowMap map, Out sum) const override {
    constexpr Index kLongestRun = 256;
    const Index run = std::clamp<Index>(16384 / columns() / 4 * 4, 4, kLongestRun);
    std::array<std::array<double, kLongestRun>, 2> buffers;
    kernels::Rows<const double> behind;
    Totals totals;
    for (Index done = 0; done < rows.count; done += run) {
      const Index first = rows.first + done;
      Eigen::Map<Vector> products(buffers[done / run % 2].data(), std::min(run, rows.count - done));
      kernels::MultiplyRows({Row(first), products.size(), products.data()}, x.data(), behind,
                            sum.data(), columns());
      totals.value += map(first, products);
      totals.multipliers += products.sum();
      behind = {Row(first), products.size(), products.data()};
    }
    kernels::MultiplyRows({}, nullptr, behind, sum.data(), columns());
    return totals;
  }

  void MultiplyRows(Range rows, In x, double* products) const override {
    kernels::MultiplyRows({Row(rows.first), rows.count, products}, x.data(), {}, nullptr,
                          columns());
  }

  void AddRows(Range rows, const double* u, Out sum) const override {
    kernels::MultiplyRows({}, nullptr, {Row(rows.first), rows.count, u}, sum.data(), columns());
  }

  void AddSquares(Range rows, const double* weights, Out sum) const override {
    for (Index r = 0; r < rows.count; ++r) {
      kernels::AddSquares(weights[r], Row(rows.first + r), sum.data(), columns());
    }
  }

  SharedArray<double> entries_;
};

}  // namespace

absl::StatusOr<DataPointer> MakeDenseData(Index rows, Index columns, SharedArray<double> entries) {
  THALWEG_RETURN_IF_ERROR(ValidateSizes(rows, columns));
  if (std::ssize(entries) != rows * columns) {
    return InvalidField("", absl::StrCat("is declared as ", rows, " by ", columns, " but has ",
                                         entries.size(), " entries"));
  }
  if (const Index i = FirstNonFinite(View(entries)); i >= 0) {
    return NotFinite(i / columns, i % columns, entries[i]);
  }
  return std::make_shared<DenseData>(rows, columns, std::move(entries));
}

}  // namespace thalweg::core
