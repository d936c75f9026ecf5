#include "core/linalg/dense.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/data/kernels.h"
#include "core/data/parallel.h"

namespace thalweg::core {

namespace {

// A block has at most this many entries, 256 kB, unless its columns would be too short to stream.
constexpr Index kBlockEntries = 32'768;
constexpr Index kLeastBlockRows = 256;

// Below this many entries, waking another thread costs more than it saves.
constexpr Index kLeastSharedEntries = 200'000;

Index BlockRows(Index columns) {
  return std::max(kBlockEntries / std::max<Index>(columns, 8) / 64 * 64, kLeastBlockRows);
}

kernels::Block Band(const MatrixView& a, Index first, Index count) {
  return {RowsOf(a, first, count).data(), count, a.cols(), a.outerStride()};
}

}  // namespace

RowRange RowsOf(const MatrixView& a, Index first, Index count) {
  const double* start = a.cols() > 0 ? a.data() + first : nullptr;
  return {start, count, a.cols(), Eigen::OuterStride<>(a.outerStride())};
}

Vector SumOverBlocks(Index rows, Index columns, Index outputs, BlockVisitor visit) {
  const Index length = BlockRows(columns);
  const Index blocks = (rows + length - 1) / length;
  const auto run = [&](Index from, Index to, Eigen::Ref<Vector> sum) {
    for (Index k = from; k < to; ++k) visit(k * length, std::min(length, rows - k * length), sum);
  };
  Vector total = Vector::Zero(outputs);
  if (rows * columns < kLeastSharedEntries) {
    run(0, blocks, total);
    return total;
  }
  const int parts = CountParts(static_cast<double>(rows * columns) / 2, outputs);
  std::vector<Vector> sums(parts, total);
  ForEachPart(parts, [&](int k) { run(blocks * k / parts, blocks * (k + 1) / parts, sums[k]); });
  for (const Vector& sum : sums) total += sum;
  return total;
}

Vector DotColumns(const MatrixView& a, const VectorView& v) {
  return SumOverBlocks(a.rows(), a.cols(), a.cols(), [&](Index first, Index count, auto sum) {
    kernels::AddDots(Band(a, first, count), v.data() + first, sum.data());
  });
}

void AddColumns(const MatrixView& a, const VectorView& weights, Eigen::Ref<Vector> sum) {
  SumOverBlocks(a.rows(), a.cols(), 0, [&](Index first, Index count, auto /*none*/) {
    kernels::AddColumns(Band(a, first, count), weights.data(), sum.data() + first);
  });
}

Vector CombineColumns(const MatrixView& a, const VectorView& weights) {
  Vector sum = Vector::Zero(a.rows());
  AddColumns(a, weights, sum);
  return sum;
}

Matrix Product(const MatrixView& a, const MatrixView& b) {
  Matrix product(a.rows(), b.cols());
  SumOverBlocks(a.rows(), a.cols(), 0, [&](Index first, Index count, auto /*none*/) {
    kernels::Multiply(Band(a, first, count), Band(b, 0, b.rows()), product.data() + first,
                      product.rows());
  });
  return product;
}

Matrix TransposedProduct(const MatrixView& a, const MatrixView& b) {
  const auto add = [&](Index first, Index count, auto sum) {
    for (Index k = 0; k < b.cols(); ++k) {
      kernels::AddDots(Band(a, first, count), b.col(k).data() + first, sum.data() + k * a.cols());
    }
  };
  return SumOverBlocks(a.rows(), a.cols() + b.cols(), a.cols() * b.cols(), add)
      .reshaped(a.cols(), b.cols());
}

Matrix WeightedGram(const MatrixView& a, const VectorView& weights) {
  constexpr Index kRowsInCache = 64;
  const Index width = (a.cols() + kernels::kGramTile - 1) / kernels::kGramTile * kernels::kGramTile;
  const auto add = [&](Index first, Index count, auto sum) {
    Matrix rows;
    Index gathered = 0;
    for (Index i = first; i < first + count; ++i) {
      if (weights[i] > 0) {
        if (rows.size() == 0) rows.setZero(width, kRowsInCache);
        rows.col(gathered++).head(a.cols()) = std::sqrt(weights[i]) * RowsOf(a, i, 1).transpose();
      }
      if (gathered == kRowsInCache || (gathered > 0 && i + 1 == first + count)) {
        kernels::AddGram(rows.data(), std::exchange(gathered, 0), width, sum.data());
      }
    }
  };
  const Vector padded = SumOverBlocks(a.rows(), a.cols(), width * width, add);
  Matrix gram = padded.reshaped(width, width).topLeftCorner(a.cols(), a.cols());
  gram.triangularView<Eigen::StrictlyUpper>() = gram.transpose();
  return gram;
}

}  // namespace thalweg::core
