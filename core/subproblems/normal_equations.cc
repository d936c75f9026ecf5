#include "core/subproblems/normal_equations.h"

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/data/kernels.h"
#include "core/linalg/dense.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

// This share of the diagonal is added to it, so that dependent rows have a factor. It grows by the
// given factor for as long as rounding still spoils a pivot.
constexpr double kLeastShift = 4 * kEpsilon;
constexpr double kShiftGrowth = 30;

// The border's part is taken away from the rest again, which costs digits, so it adds this share.
constexpr double kBorderShift = 1e-11;

// The factor has at most so many entries for each of A, or so many in all.
constexpr double kMostFill = 60;
constexpr double kFewEntries = 4e6;

// Conjugate gradients stop when the residual has fallen to this share. They take at most the first
// number of steps if there is a factor to fall back on, and otherwise the second.
constexpr double kIterationAccuracy = 1e-10;
constexpr int kFewIterations = 400;
constexpr int kManyIterations = 4000;

// They come first if factoring takes this many operations for each entry of A.
constexpr double kHeavyWork = 5000;

// The work of factoring a matrix with this symmetric pattern, or infinity if the factor has too
// many entries. Row k of the factor has the nodes on the way up the elimination tree from each of
// the matrix's entries.
double FactoringWork(const Eigen::SparseMatrix<double>& pattern, double most_entries) {
  const Index size = pattern.cols();
  std::vector<Index> parent(size, -1);
  std::vector<Index> reached_from(size, -1);
  Vector counts = Vector::Zero(size);
  for (Index k = 0; k < size; ++k) {
    for (Eigen::SparseMatrix<double>::InnerIterator entry(pattern, k); entry; ++entry) {
      for (Index i = entry.row(); i < k && reached_from[i] != k; i = parent[i]) {
        if (parent[i] < 0) parent[i] = k;
        reached_from[i] = k;
        ++counts[i];
        --most_entries;
      }
    }
    if (most_entries < 0) return kInfinity;
  }
  return counts.squaredNorm();
}

// a a', for a matrix whose height is a whole number of tiles.
Matrix OuterSquare(const Matrix& a) {
  constexpr Index kColumnsInCache = 64;
  const auto add = [&](Index first, Index count, auto sum) {
    for (Index k = first; k < first + count; k += kColumnsInCache)
      kernels::AddGram(&a(0, k), std::min(kColumnsInCache, first + count - k), a.rows(),
                       sum.data());
  };
  Matrix square =
      SumOverBlocks(a.cols(), a.rows(), a.rows() * a.rows(), add).reshaped(a.rows(), a.rows());
  square.triangularView<Eigen::StrictlyUpper>() = square.transpose();
  return square;
}

}  // namespace

// M = L (D + Z Z') L', where L D L' has all but the border.
struct NormalEquations::Factor {
  using Upper = Eigen::SparseMatrix<double, Eigen::ColMajor, Index>;

  Eigen::SimplicialLDLT<Upper, Eigen::Upper, Eigen::NaturalOrdering<Index>> ldlt;
  Vector inverses;            // of D
  Matrix edge;                // Z
  Eigen::LLT<Matrix> corner;  // of I + Z' inverse(D) Z

  // Replaces C' by (inverse(L) C)'.
  void Eliminate(Matrix& rows) const {
    for (Index k = 0; k < rows.cols() && rows.size() > 0; ++k) {
      for (Upper::InnerIterator entry(ldlt.matrixL().nestedExpression(), k); entry; ++entry)
        kernels::AddScaled(-entry.value(), &rows(0, k), &rows(0, entry.row()), rows.rows());
    }
  }
};

double NormalEquations::MostEntries(double rows, double entries) {
  return std::min(rows * (rows + std::sqrt(entries)), std::max(kMostFill * entries, kFewEntries));
}

NormalEquations::NormalEquations(const SparseRows& a) : a_(a) { can_factor_ = Order(); }
NormalEquations::~NormalEquations() = default;

bool NormalEquations::Order() {
  const auto rows = static_cast<double>(a_.rows());
  const auto entries = static_cast<double>(a_.nonZeros());
  order_.setLinSpaced(a_.rows(), 0, static_cast<int>(a_.rows()) - 1);
  ordered_ = a_;
  if (a_.rows() <= a_.cols() && 4 * entries >= rows * static_cast<double>(a_.cols())) {
    dense_ = a_.transpose();
    return true;
  }
  std::vector<bool> is_inner(a_.cols(), true);
  double pairs = 0;
  for (int j = 0; j < a_.cols(); ++j) {
    const double square = std::pow(ordered_.col(j).nonZeros(), 2);
    is_inner[j] = square <= entries;
    if (is_inner[j]) {
      pairs += square;
    } else {
      border_.push_back(j);
    }
  }
  const double room = MostEntries(rows, entries);
  const double edge = rows * static_cast<double>(border_.size());
  iterates_ = std::min(pairs, rows * rows) + edge > room;
  if (iterates_) return false;

  Columns inner = ordered_;
  inner.prune([&](Index /*row*/, Index column, double /*value*/) { return is_inner[column]; });
  Columns pattern(a_.rows(), a_.rows());
  pattern.setIdentity();
  pattern += inner * inner.transpose();
  CheckInterrupt();
  Eigen::AMDOrdering<int>::PermutationType permutation;
  Eigen::AMDOrdering<int>()(pattern, permutation);
  order_ = permutation.indices();
  permutation = permutation.inverse();
  ordered_ = SparseRows(permutation * a_);
  Columns twisted;
  twisted = pattern.selfadjointView<Eigen::Upper>().twistedBy(permutation);
  const double work = FactoringWork(twisted, room - edge);
  if (work > kHeavyWork * entries) {
    // The patterns that fill in the most tend to be well conditioned.
    const Vector ones = Vector::Ones(a_.cols());
    Set(ones, Vector::Zero(a_.rows()));
    Vector solution;
    iterates_ =
        work == kInfinity || Iterate(a_ * Random(0).Direction(a_.cols()), kFewIterations, solution);
  }
  return work < kInfinity;
}

Vector NormalEquations::Diagonal(const Vector& yields) const { return a_.cwiseAbs2() * yields; }

void NormalEquations::Set(const Vector& yields, const Vector& gives) {
  if (factor_ && yields == yields_ && gives == gives_) return;
  factor_.reset();
  yields_ = yields;
  gives_ = gives;
}

void NormalEquations::Decompose(double shift, Factor& factor) const {
  const Index m = a_.rows();
  Factor::Upper matrix(m, m);
  Vector inner = yields_;
  inner(border_).setZero();
  const Vector diagonal =
      Diagonal(inner + shift * yields_ + kBorderShift * (yields_ - inner)) + gives_;
  const Matrix gram = dense_.size() > 0 ? WeightedGram(dense_, inner) : Matrix();
  Vector sums = Vector::Zero(m);
  std::vector<Index> touched;
  std::vector<Index> touched_by(m, -1);
  for (Index k = 0; k < m; ++k) {
    const Index row = order_[k];
    const auto add = [&](Index i, double term) {
      if (std::exchange(touched_by[i], k) != k) touched.push_back(i);
      sums[i] += term;
    };
    if (IsKept(row) && gram.size() > 0) {
      for (Index i = 0; i < k; ++i) add(i, gram(i, k));
    } else if (IsKept(row)) {
      for (SparseRows::InnerIterator entry(a_, row); entry; ++entry) {
        const double push = entry.value() * inner[entry.col()];
        // The column has an entry in row k, which ends this.
        for (Columns::InnerIterator other(ordered_, entry.col()); push != 0 && other.row() < k;
             ++other)
          add(other.row(), push * other.value());
      }
    }
    matrix.startVec(k);
    for (const Index i : touched) {
      const double sum = std::exchange(sums[i], 0);
      if (IsKept(order_[i])) matrix.insertBackByOuterInnerUnordered(k, i) = sum;
    }
    touched.clear();
    matrix.insertBackByOuterInnerUnordered(k, k) = std::isnormal(diagonal[row]) ? diagonal[row] : 1;
  }
  matrix.finalize();
  factor.ldlt.compute(matrix);
}

const NormalEquations::Factor* NormalEquations::factor() {
  if (factor_) return factor_.get();
  auto factor = std::make_unique<Factor>();
  for (double shift = kLeastShift;; shift *= kShiftGrowth) {
    CheckInterrupt();
    if (shift > 1) return nullptr;
    Decompose(shift, *factor);
    if (factor->ldlt.info() == Eigen::Success && (factor->ldlt.vectorD().array() > 0).all()) break;
  }
  factor->inverses = factor->ldlt.vectorD().cwiseInverse();
  Matrix rows = Matrix::Zero(std::ssize(border_), a_.rows());
  for (Index k = 0; k < rows.rows(); ++k) {
    for (Columns::InnerIterator entry(ordered_, border_[k]); entry; ++entry) {
      if (IsKept(order_[entry.row()]))
        rows(k, entry.row()) = std::sqrt(yields_[entry.col()]) * entry.value();
    }
  }
  factor->Eliminate(rows);
  factor->edge = rows.transpose();
  if (!border_.empty()) {
    factor->corner.compute(Matrix::Identity(rows.rows(), rows.rows()) +
                           WeightedGram(factor->edge, factor->inverses));
  }
  factor_ = std::move(factor);
  return factor_.get();
}

bool NormalEquations::Iterate(const Vector& right_side, int most_steps, Vector& solution) const {
  const auto kept = gives_.array() < kInfinity;
  const Vector diagonal = Diagonal(yields_) + gives_;
  const Vector scales = (diagonal.array() > 0).select(diagonal.cwiseInverse(), 0);
  const Vector gives = kept.select(gives_ + kLeastShift * diagonal, 0);
  solution.setZero(a_.rows());
  Vector residual = right_side;
  Vector direction = scales.cwiseProduct(residual);
  double square = residual.dot(direction);
  const double enough = kIterationAccuracy * kIterationAccuracy * square;
  for (int step = 0; step < most_steps && square > enough; ++step) {
    CheckInterrupt();
    const Vector moves = yields_.cwiseProduct(a_.transpose() * direction);
    const Vector image = a_ * moves + gives.cwiseProduct(direction);
    const double length = square / direction.dot(image);
    solution += length * direction;
    residual -= length * image;
    const double before = std::exchange(square, scales.dot(residual.cwiseAbs2()));
    direction = scales.cwiseProduct(residual) + square / before * direction;
  }
  return square <= enough;
}

Vector NormalEquations::Solve(const Vector& right_side) {
  Vector solution(a_.rows());
  if (a_.rows() == 0) return solution;
  const int steps = can_factor_ ? kFewIterations : kManyIterations;
  if (iterates_ && (Iterate(right_side, steps, solution) || !can_factor_)) return solution;
  const Factor* own = factor();
  if (own == nullptr) return Vector::Constant(a_.rows(), kNaN);
  Vector v = Vector((gives_.array() < kInfinity).select(right_side, 0))(order_);
  own->ldlt.matrixL().solveInPlace(v);
  if (!border_.empty())
    AddColumns(own->edge, -own->corner.solve(DotColumns(own->edge, v.cwiseProduct(own->inverses))),
               v);
  v.array() *= own->inverses.array();
  own->ldlt.matrixU().solveInPlace(v);
  solution(order_) = v;
  return solution;
}

Matrix NormalEquations::Gram(const Matrix& basis, const Vector& weights) {
  const Index width = basis.cols();
  if (a_.rows() == 0 || width == 0) return Matrix::Zero(width, width);
  const Eigen::DiagonalMatrix<double, Eigen::Dynamic> own_weights(weights.head(basis.rows()));
  if (iterates_) {
    const Matrix images = a_.leftCols(basis.rows()) * (own_weights * basis);
    Matrix solutions(a_.rows(), width);
    for (Index k = 0; k < width; ++k) solutions.col(k) = Solve(images.col(k));
    return TransposedProduct(images, solutions);
  }
  const Factor* own = factor();
  if (own == nullptr) return Matrix::Constant(width, width, kNaN);

  // Each row of C is a column here, so that one operation serves all of its entries.
  const Index padded = (width + kernels::kGramTile - 1) / kernels::kGramTile * kernels::kGramTile;
  Matrix& rows = images_.setZero(padded, a_.rows());
  if (dense_.size() > 0) {
    const Vector kept = (gives_.array() < kInfinity).cast<double>();
    rows.topRows(width) =
        TransposedProduct(basis, own_weights * dense_.topRows(basis.rows()) * kept.asDiagonal());
  } else {
    Vector pushes(width);
    for (Index j = 0; j < basis.rows(); ++j) {
      if (weights[j] == 0) continue;
      pushes = weights[j] * basis.row(j);
      for (Columns::InnerIterator entry(ordered_, j); entry; ++entry) {
        if (IsKept(order_[entry.row()]))
          kernels::AddScaled(entry.value(), pushes.data(), &rows(0, entry.row()), width);
      }
    }
  }
  own->Eliminate(rows);
  const Vector roots = own->inverses.cwiseSqrt();
  rows.array().rowwise() *= roots.transpose().array();
  Matrix gram = OuterSquare(rows).topLeftCorner(width, width);
  if (border_.empty()) return gram;
  const Matrix across = Product(rows.topRows(width), roots.asDiagonal() * own->edge);
  return gram - Product(across, own->corner.solve(across.transpose()));
}

}  // namespace thalweg::core
