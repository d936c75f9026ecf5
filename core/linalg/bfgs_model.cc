#include "core/linalg/bfgs_model.h"

#include <Eigen/LU>
#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>

#include "core/linalg/bfgs_sweeps.h"

namespace thalweg::core {

namespace {

using Lu = Eigen::PartialPivLU<Matrix>;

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
};

// Each pair saves oracle calls, but a solve on a face costs dimension * pairs^2. This holds that
// product level once it matters. A small problem has no use for many more pairs than variables.
Index BfgsModel::Capacity(double dimension) {
  const double affordable = 7000 / std::sqrt(dimension);
  return static_cast<Index>(std::clamp(std::min(affordable, 10 + 4 * dimension), 5.0, 100.0));
}

BfgsModel::BfgsModel(Base base) : base_(base) {}
BfgsModel::~BfgsModel() = default;

void BfgsModel::Reset(Index dimension, double scale) {
  scale_ = scale;
  updates_ = 0;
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
  const double length = Norm(step.cwiseProduct(units_));
  const double change_length = Norm(change.cwiseQuotient(units_));
  const Vector direction = step.cwiseProduct(units_) / length;
  const bool curved = direction.dot(change.cwiseQuotient(units_)) > 1e-10 * change_length;
  const double ratio =
      curved ? change_length / length : fallback * std::pow(Norm(step) / length, 2);
  if (!std::isnormal(ratio) || ratio < 0) return;

  const Index slot = updates_++ % Capacity(static_cast<double>(basis_.rows()));
  if (slot == pairs()) {
    ratios_.conservativeResize(slot + 1);
    basis_.conservativeResize(Eigen::NoChange, 2 * pairs());
    gram_.conservativeResize(2 * pairs(), 2 * pairs());
  }
  basis_.col(2 * slot) = direction;
  basis_.col(2 * slot + 1) =
      curved ? Vector(change.cwiseQuotient(units_) / change_length) : direction;
  for (const Index column : {2 * slot, 2 * slot + 1}) {
    const Vector products = basis_.transpose() * basis_.col(column);
    gram_.col(column) = products;
    gram_.row(column) = products.transpose();
  }
  ratios_[slot] = scale_ = ratio;
  if (base_ == Base::kDiagonal && UnitsAreDue(updates_)) LearnUnits();
  // The geometric mean of the two Barzilai-Borwein scales. The usual choice, the larger, makes
  // steps into unexplored directions too timid for a model with this much memory.
  scale_ = ratios_[slot];
  middle_.reset();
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
  for (Index i = 0; i < pairs(); ++i) {
    const double ratio = ratios_[i] / scale_;
    steps += basis_.col(2 * i).array().square() * (1 / (ratio * Cosine(i)));
    changes += basis_.col(2 * i + 1).array().square() * (ratio / Cosine(i));
  }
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
  for (Index i = 0; i < pairs(); ++i) {
    auto step = basis_.col(2 * i);
    auto change = basis_.col(2 * i + 1);
    step.array() *= stretch.array();
    change.array() /= stretch.array();
    ratios_[i] *= change.norm() / step.norm();
    step.normalize();
    change.normalize();
  }
  gram_.setZero();
  gram_.selfadjointView<Eigen::Lower>().rankUpdate(basis_.transpose());
  gram_.triangularView<Eigen::StrictlyUpper>() = gram_.transpose();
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

Matrix BfgsModel::SolveMiddle(const Matrix& rhs) {
  if (empty()) return rhs;
  std::optional<Lu>& factors = middle().k_factors;
  if (!factors) factors.emplace(middle().k);
  return rhs.cols() == 1 ? Matrix(factors->solve(rhs.col(0))) : factors->solve(rhs);
}

void BfgsModel::Multiply(const Vector& v, Vector& product) {
  product = v.cwiseProduct(framed_);
  if (!empty()) product.noalias() -= basis_ * Vector(SolveMiddle(basis_.transpose() * product));
  product.array() *= framed_.array();
}

void BfgsModel::Solve(Vector& v) {
  v.array() /= framed_.array();
  if (!empty()) {
    std::optional<Lu>& r = middle().r_factors;
    if (!r) r.emplace(middle().sweeps.r);
    const auto steps = Alternate(basis_, 0);
    const auto changes = Alternate(basis_, 1);
    const Vector weights = r->solve(steps.transpose() * v);
    v.noalias() -= changes * weights;
    const Vector rest = middle().sweeps.d * weights - changes.transpose() * v;
    v.noalias() += steps * Vector(r->transpose().solve(rest));
  }
  v.array() /= framed_.array();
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
    Matrix system = middle().k - WeightedGram(weights);
    for (Index k = 0; k < held.cols(); ++k) {
      const Vector along = basis_.transpose() * held.col(k);
      system.noalias() += along * along.transpose();
    }
    const Vector coordinates = basis_.transpose() * v;
    Vector correction = basis_ * Vector(Lu(system).solve(coordinates));
    invert_diagonal(correction, held.cols());
    v += correction;
  }
  v.array() /= framed_.array();
  face.ProjectOntoFace(v);
}

// W' diag(weights) W for weights in [0, 1]. It is summed over the rows whose weight is not 0 or, if
// there are fewer of them, those whose weight is not 1.
Matrix BfgsModel::WeightedGram(const Vector& weights) const {
  const bool subtract = (weights.array() == 1).count() > (weights.array() == 0).count();
  Matrix gram = subtract ? gram_ : Matrix::Zero(gram_.rows(), gram_.cols());
  Matrix rows(basis_.cols(), std::min<Index>(basis_.rows(), 256));
  Index gathered = 0;
  for (Index i = 0; i < basis_.rows(); ++i) {
    const double weight = subtract ? 1 - weights[i] : weights[i];
    if (weight > 0) rows.col(gathered++) = std::sqrt(weight) * basis_.row(i).transpose();
    if (gathered == rows.cols() || (gathered > 0 && i + 1 == basis_.rows())) {
      gram.selfadjointView<Eigen::Lower>().rankUpdate(rows.leftCols(gathered), subtract ? -1 : 1);
      gathered = 0;
    }
  }
  gram.triangularView<Eigen::StrictlyUpper>() = gram.transpose();
  return gram;
}

void BfgsModel::Visit(Archive& archive) {
  archive.Field("scale", scale_);
  archive.Field("updates", updates_);
  archive.Field("basis", basis_);
  archive.Field("gram", gram_);
  archive.Field("ratios", ratios_);
  if (archive.Lacks("units")) {
    units_.setOnes(basis_.rows());
  } else {
    archive.Field("units", units_);
  }
  if (frame_.size() != units_.size()) prior_ = frame_ = Vector::Ones(units_.size());
  framed_ = units_.cwiseProduct(frame_);
  middle_.reset();
}

}  // namespace thalweg::core
