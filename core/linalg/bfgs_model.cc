#include "core/linalg/bfgs_model.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>

#include "core/data/kernels.h"
#include "core/linalg/bfgs_sweeps.h"

namespace thalweg::core {

namespace {

// It retires, and recalls, at most so many times the pairs that it works with otherwise.
constexpr Index kCapacitiesInStore = 2;

// New units cost dimension * pairs^2, and matter less as pairs accumulate.
bool UnitsAreDue(std::int64_t updates) {
  const auto interval = std::bit_floor(std::clamp<std::uint64_t>(updates / 4, 1, 16));
  return updates % interval == 0;
}

// Every other column, from `first` on.
Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> Alternate(const Matrix& matrix, Index first) {
  return {&matrix(0, first), matrix.rows(), matrix.cols() / 2,
          Eigen::OuterStride<>(2 * matrix.rows())};
}

}  // namespace

// By slot, like the basis.
struct BfgsModel::Middle {
  Sweeps sweeps;
  Matrix k;
  std::optional<Lu> r_factors;
  std::optional<Lu> k_factors;

  const Lu& FactorR() { return r_factors ? *r_factors : r_factors.emplace(sweeps.r); }
};

// Each pair saves oracle calls, but a solve on a face costs dimension * pairs^2. This holds that
// product level once it matters. A small problem has no use for many more pairs than variables.
Index BfgsModel::Capacity(double dimension, double effort) {
  const double affordable = 7000 / std::sqrt(effort * dimension);
  return static_cast<Index>(std::clamp(std::min(affordable, 10 + 4 * dimension), 5.0, 100.0));
}

BfgsModel::BfgsModel(Base base, double effort, Index room)
    : base_(base), effort_(effort), room_(room) {}
BfgsModel::~BfgsModel() = default;

void BfgsModel::Reset(Index dimension, double scale) {
  scale_ = scale;
  updates_ = recalled_ = 0;
  retired_.clear();
  if (prior_.size() != dimension) prior_ = frame_ = Vector::Ones(dimension);
  units_ = prior_.cwiseInverse();
  framed_ = units_.cwiseProduct(frame_);
  basis_.resize(dimension, 0);
  gram_.resize(0, 0);
  ratios_.resize(0);
  middle_.reset();
}

void BfgsModel::SetUnits(const Vector& prior, const Vector& frame) {
  if (prior_.size() != prior.size()) Reset(prior.size(), scale_);
  frame_ = frame;
  if (prior != prior_) {
    Stretch(units_.cwiseProduct(prior_).cwiseQuotient(prior));
    prior_ = prior;
    if (!empty()) scale_ = ratios_[Slot(0)];
    middle_.reset();
  }
  framed_ = units_.cwiseProduct(frame_);
}

void BfgsModel::Update(const Vector& step, const Vector& change, double fallback) {
  direction_ = step.cwiseProduct(units_);
  turn_ = change.cwiseQuotient(units_);
  const double length = Norm(direction_);
  const double change_length = Norm(turn_);
  direction_ /= length;
  const bool curved = direction_.dot(turn_) > 1e-10 * change_length;
  const double ratio =
      curved ? change_length / length : fallback * std::pow(Norm(step) / length, 2);
  if (!std::isnormal(ratio) || ratio < 0) return;

  const Index slot = updates_++ % std::max(capacity() + recalled_, pairs());
  if (slot < pairs()) {
    Retire(slot);
  } else {
    ratios_.conservativeResize(slot + 1);
    basis_.conservativeResize(Eigen::NoChange, 2 * pairs());
    gram_.conservativeResize(2 * pairs(), 2 * pairs());
  }
  basis_.col(2 * slot) = direction_;
  basis_.col(2 * slot + 1) = curved ? turn_ / change_length : direction_ / 1.0;
  gram_.middleCols(2 * slot, 2) = TransposedProduct(basis_, basis_.middleCols(2 * slot, 2));
  gram_.middleRows(2 * slot, 2) = gram_.middleCols(2 * slot, 2).transpose().eval();
  editions_.resize(pairs());
  editions_[slot] = ++edition_;
  ratios_[slot] = scale_ = ratio;
  if (base_ == Base::kDiagonal && UnitsAreDue(updates_)) LearnUnits();
  // The geometric mean of the two Barzilai-Borwein scales. The usual choice, the larger, makes
  // steps into unexplored directions too timid for a model with this much memory.
  scale_ = ratios_[slot];
  middle_.reset();
}

void BfgsModel::Pair::Visit(Archive& archive) {
  archive.Field("step", step);
  archive.Field("change", change, step.size());
}

BfgsModel::Pair BfgsModel::PairIn(Index slot) const {
  return {basis_.col(2 * slot).cwiseQuotient(units_),
          ratios_[slot] * basis_.col(2 * slot + 1).cwiseProduct(units_)};
}

void BfgsModel::Retire(Index slot) {
  const Index most =
      std::min(kCapacitiesInStore * capacity(), room_ / (2 * basis_.rows()) - pairs());
  if (most <= 0) return;
  if (std::ssize(retired_) >= most) retired_.erase(retired_.begin());
  retired_.push_back(PairIn(slot));
}

void BfgsModel::Recite(Matrix& steps, Matrix& changes) const {
  const Index count = std::ssize(retired_) + pairs();
  steps.resize(basis_.rows(), count);
  changes.resize(basis_.rows(), count);
  for (Index k = 0; k < count; ++k) {
    const Pair pair = k < std::ssize(retired_) ? retired_[k] : PairIn(Slot(count - 1 - k));
    steps.col(k) = pair.step;
    changes.col(k) = pair.change;
  }
}

// A model that lacks a stiff direction takes far more steps than one that lacks a soft one.
void BfgsModel::Recall(const Matrix& steps, const Matrix& changes) {
  const Vector stiffness = Vector::NullaryExpr(steps.cols(), [&](Index k) {
    const double own =
        changes.col(k).cwiseProduct(prior_).squaredNorm() / changes.col(k).dot(steps.col(k));
    return own > 0 ? own : 0;
  });
  std::vector<Index> kept(steps.cols());
  std::iota(kept.begin(), kept.end(), 0);
  std::ranges::stable_sort(kept, std::greater(), stiffness);
  kept.resize(std::min(steps.cols(), kCapacitiesInStore * capacity()));
  std::ranges::sort(kept);
  Forget();
  recalled_ = std::ssize(kept);
  for (const Index k : kept) Update(steps.col(k), changes.col(k), /*fallback=*/0);
}

// The diagonal D that brings D^(1/2) s closest to D^(-1/2) y, over all pairs at equal weight, has
// the entries sqrt(sum y^2 / sum s^2). The floors are shares of each sum's mean. That of the steps
// is high, because a variable at a bound does not move and is no stiffer for it. A few pairs earn
// only part of the correction.
void BfgsModel::LearnUnits() {
  constexpr double kStepFloor = 1;
  constexpr double kChangeFloor = 0.01;
  constexpr double kPairsForHalf = 5;
  Eigen::ArrayXd changes = Eigen::ArrayXd::Zero(units_.size());
  Eigen::ArrayXd steps = changes;
  SumOverBlocks(basis_.rows(), basis_.cols(), 0, [&](Index first, Index count, auto /*none*/) {
    for (Index i = 0; i < pairs(); ++i) {
      const double ratio = ratios_[i] / scale_;
      kernels::AddSquares(1 / (ratio * Cosine(i)), &basis_(first, 2 * i), &steps[first], count);
      kernels::AddSquares(ratio / Cosine(i), &basis_(first, 2 * i + 1), &changes[first], count);
    }
  });
  steps /= units_.cwiseProduct(prior_).array().square();
  changes *= units_.cwiseProduct(prior_).array().square();
  const auto known = static_cast<double>(pairs());
  const Eigen::ArrayXd logs =
      ((changes / changes.mean() + kChangeFloor) / (steps / steps.mean() + kStepFloor)).log() *
      (known / (known + kPairsForHalf) / 4);
  const Vector units = (logs - logs.mean()).exp() / prior_.array();
  if (IsFinite(units)) Stretch(units);
}

// Makes these the entries of U, and expresses the pairs in the new coordinates.
void BfgsModel::Stretch(const Vector& units) {
  const Vector stretch = units.cwiseQuotient(units_);
  units_ = units;
  framed_ = units_.cwiseProduct(frame_);
  if (empty()) return;
  const Vector shrink = stretch.cwiseInverse();
  const auto add_squares = [&](Index first, Index count, auto sum) {
    for (Index k = 0; k < basis_.cols(); ++k) {
      auto part = basis_.col(k).segment(first, count);
      part.array() *= (k % 2 == 0 ? stretch : shrink).segment(first, count).array();
      sum[k] += kernels::Dot(part.data(), part.data(), count);
    }
  };
  const Vector lengths =
      SumOverBlocks(basis_.rows(), basis_.cols(), basis_.cols(), add_squares).cwiseSqrt();
  for (Index i = 0; i < pairs(); ++i) ratios_[i] *= lengths[2 * i + 1] / lengths[2 * i];
  SumOverBlocks(basis_.rows(), basis_.cols(), 0, [&](Index first, Index count, auto /*none*/) {
    for (Index k = 0; k < basis_.cols(); ++k) basis_.col(k).segment(first, count) *= 1 / lengths[k];
  });
  gram_ = WeightedGram(basis_, Vector::Ones(basis_.rows()));
  editions_.assign(pairs(), ++edition_);
}

double BfgsModel::Stiffness() const {
  double stiffness = framed_.cwiseAbs2().maxCoeff();
  for (Index i = 0; i < pairs(); ++i) {
    const double length = basis_.col(2 * i + 1).cwiseProduct(framed_).squaredNorm();
    stiffness = std::max(stiffness, length * ratios_[i] / scale_ / Cosine(i));
  }
  return stiffness;
}

// In blocks, K = [S'S, S'Y - R; (S'Y - R)', -D].
BfgsModel::Middle& BfgsModel::middle() {
  if (middle_) return *middle_;
  Eigen::VectorXi slots(pairs());
  for (Index age = 0; age < pairs(); ++age) slots[pairs() - 1 - age] = static_cast<int>(Slot(age));
  const auto steps = Eigen::seqN(0, pairs(), 2);
  const auto changes = Eigen::seqN(1, pairs(), 2);
  const Matrix cosines = gram_(steps, changes);
  const Sweeps by_age = SweepPairs(cosines(slots, slots), ratios_(slots) / scale_);

  middle_ = std::make_unique<Middle>(Middle{by_age, gram_, {}, {}});
  Sweeps& sweeps = middle_->sweeps;
  sweeps.r(slots, slots) = by_age.r;
  sweeps.d(slots, slots) = by_age.d;
  middle_->k(steps, changes) = cosines - sweeps.r;
  middle_->k(changes, steps) = (cosines - sweeps.r).transpose();
  middle_->k(changes, changes) = -sweeps.d;
  return *middle_;
}

const Lu& BfgsModel::MiddleFactors() {
  std::optional<Lu>& factors = middle().k_factors;
  return factors ? *factors : factors.emplace(middle().k);
}

const Matrix& BfgsModel::MiddleMatrix() { return middle().k; }

double BfgsModel::InverseSquare(const Vector& weights) {
  const auto steps = Eigen::seqN(0, pairs(), 2);
  const auto changes = Eigen::seqN(1, pairs(), 2);
  const Vector t = middle().FactorR().Solve(Vector(Vector(gram_ * weights)(steps)));
  Vector rest = weights;
  rest(changes) -= t;
  return rest.dot(gram_ * rest) + t.dot(middle().sweeps.d * t);
}

void BfgsModel::Multiply(const Vector& v, Vector& product) {
  product = v.cwiseProduct(framed_);
  if (!empty()) AddColumns(basis_, -MiddleFactors().Solve(DotColumns(basis_, product)), product);
  product.array() *= framed_.array();
}

void BfgsModel::Solve(Vector& v) {
  v.array() /= framed_.array();
  if (!empty()) {
    const Lu& r = middle().FactorR();
    const auto steps = Alternate(basis_, 0);
    const auto changes = Alternate(basis_, 1);
    const Vector weights = r.Solve(DotColumns(steps, v));
    AddColumns(changes, -weights, v);
    const Vector rest = middle().sweeps.d * weights - DotColumns(changes, v);
    AddColumns(steps, r.SolveTransposed(rest), v);
  }
  v.array() /= framed_.array();
}

Matrix BfgsModel::Inverse() {
  Matrix inverse = Matrix::Identity(basis_.rows(), basis_.rows());
  if (!empty()) {
    const Sweeps& sweeps = middle().sweeps;
    const Matrix t = middle().FactorR().SolveRows(Alternate(basis_, 0));
    const Matrix v = inverse - Product(t, Alternate(basis_, 1).transpose());
    inverse = Product(v, v.transpose()) + Product(Product(t, sweeps.d), t.transpose());
  }
  return framed_.cwiseInverse().asDiagonal() * inverse * framed_.cwiseInverse().asDiagonal();
}

// In the coordinates U x the matrix is A - W inverse(K) W' for a diagonal A. With F the inverse of
// A on the face, the Woodbury identity makes the inverse F + FW inverse(K - W'FW) W'F.
void BfgsModel::SolveOnFace(const ProxJacobian& face, Vector& v) {
  const Index hard = face.normals.cols();
  const Index soft = face.bends.cols();
  if (hard + soft == 0 && face.scale.minCoeff() == 1 && face.free.minCoeff() == 1) {
    Solve(v);
    return;
  }
  // F = diag(weights) - held held'.
  const Vector weights =
      face.free.array() / (1 + (1 / face.scale.array() - 1) / framed_.array().square());
  Matrix held(v.size(), hard + soft);
  const auto invert_diagonal = [&](Vector& u, Index normals) {
    const Vector along = held.leftCols(normals).transpose() * u;
    u.array() *= weights.array();
    for (Index k = 0; k < normals; ++k) u -= along[k] * held.col(k);
  };
  for (Index k = 0; k < held.cols(); ++k) {
    const Vector normal =
        (k < hard ? face.normals.col(k) : face.bends.col(k - hard)).cwiseQuotient(framed_);
    Vector image = normal;
    invert_diagonal(image, k);
    held.col(k) = image / std::sqrt(normal.dot(image) + (k < hard ? 0 : 1));
  }

  v.array() /= framed_.array();
  invert_diagonal(v, held.cols());
  if (!empty()) {
    const Matrix along = TransposedProduct(basis_, held);
    const Matrix system = middle().k - Gram(weights) + Product(along, along.transpose());
    Vector correction = CombineColumns(basis_, Lu(system).Solve(DotColumns(basis_, v)));
    invert_diagonal(correction, held.cols());
    v += correction;
  }
  v.array() /= framed_.array();
  face.ProjectOntoFace(v);
}

// It is summed over the rows whose weight is not 0 or, if there are fewer of them, those whose
// weight is not 1.
Matrix BfgsModel::Gram(const Vector& weights) const {
  const bool subtract = (weights.array() == 1).count() > (weights.array() == 0).count();
  return subtract ? gram_ - WeightedGram(basis_, 1 - weights.array())
                  : WeightedGram(basis_, weights);
}

void BfgsModel::Visit(Archive& archive) {
  archive.Field("scale", scale_);
  archive.Field("updates", updates_);
  archive.Field("basis", basis_);
  archive.Field("gram", gram_);
  archive.Field("ratios", ratios_);
  if (!archive.Lacks("recalled")) {
    archive.Field("recalled", recalled_);
    archive.Field("retired", retired_);
  }
  if (archive.Lacks("units")) {
    units_.setOnes(basis_.rows());
  } else {
    archive.Field("units", units_);
  }
  if (frame_.size() != units_.size()) prior_ = frame_ = Vector::Ones(units_.size());
  framed_ = units_.cwiseProduct(frame_);
  editions_.resize(pairs());
  middle_.reset();
}

}  // namespace thalweg::core
