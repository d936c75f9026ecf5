#include "core/linalg/bfgs_model.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

namespace thalweg::core {

namespace {

// Each pair saves oracle calls, but a solve on a face costs dimension * pairs^2. This holds that
// product level once it matters. A small problem has no use for many more pairs than variables.
Index Capacity(Index dimension) {
  const auto affordable = static_cast<Index>(7000 / std::sqrt(static_cast<double>(dimension)));
  return std::clamp<Index>(std::min(affordable, 10 + 4 * dimension), 5, 100);
}

}  // namespace

struct BfgsModel::Middle {
  Matrix matrix;
  Eigen::PartialPivLU<Matrix> factors;
};

BfgsModel::BfgsModel() = default;
BfgsModel::~BfgsModel() = default;

void BfgsModel::Reset(Index dimension, double scale) {
  scale_ = scale;
  updates_ = 0;
  basis_.resize(dimension, 0);
  gram_.resize(0, 0);
  ratios_.resize(0);
  middle_.reset();
}

void BfgsModel::Update(const Vector& step, const Vector& change, double fallback) {
  const double length = Norm(step);
  const double change_length = Norm(change);
  const Vector direction = step / length;
  const bool curved = direction.dot(change) > 1e-10 * change_length;
  const double ratio = curved ? change_length / length : fallback;
  if (!std::isnormal(ratio) || ratio < 0) return;

  const Index slot = updates_++ % Capacity(basis_.rows());
  if (slot == pairs()) {
    ratios_.conservativeResize(slot + 1);
    basis_.conservativeResize(Eigen::NoChange, 2 * pairs());
    gram_.conservativeResize(2 * pairs(), 2 * pairs());
  }
  basis_.col(2 * slot) = direction;
  basis_.col(2 * slot + 1) = curved ? Vector(change / change_length) : direction;
  for (const Index column : {2 * slot, 2 * slot + 1}) {
    const Vector products = basis_.transpose() * basis_.col(column);
    gram_.col(column) = products;
    gram_.row(column) = products.transpose();
  }
  // The geometric mean of the two Barzilai-Borwein scales. The usual choice, the larger, makes
  // steps into unexplored directions too timid for a model with this much memory.
  ratios_[slot] = scale_ = ratio;
  middle_.reset();
}

double BfgsModel::Stiffness() const {
  double stiffness = 1;
  for (Index i = 0; i < pairs(); ++i) {
    stiffness = std::max(stiffness, ratios_[i] / scale_ / Cosine(i));
  }
  return stiffness;
}

// In blocks, K = [S'S, L; L', -D]: L holds <step, change> of each step with the older changes,
// and D that of each pair, divided by its ratio over the scale.
BfgsModel::Middle& BfgsModel::middle() {
  if (middle_) return *middle_;
  Matrix k = gram_;
  for (Index age = 0; age < pairs(); ++age) {
    const Index change = 2 * Slot(age) + 1;
    for (Index other = 0; other < pairs(); ++other) {
      const Index step = 2 * Slot(other);
      k(step + 1, change) = 0;
      if (other >= age) k(step, change) = k(change, step) = 0;
    }
    k(change, change) = -Cosine(Slot(age)) * scale_ / ratios_[Slot(age)];
  }
  middle_ = std::make_unique<Middle>(Middle{k, Eigen::PartialPivLU<Matrix>(k)});
  return *middle_;
}

Matrix BfgsModel::SolveMiddle(const Matrix& rhs) {
  if (empty()) return rhs;
  return middle().factors.solve(rhs);
}

void BfgsModel::Multiply(const Vector& v, Vector& product) {
  product = v;
  if (empty()) return;
  const Vector coordinates = basis_.transpose() * v;
  product.noalias() -= basis_ * Vector(middle().factors.solve(coordinates));
}

// The two-loop recursion.
void BfgsModel::Solve(Vector& v) const {
  Vector weights(pairs());
  for (Index age = 0; age < pairs(); ++age) {
    const Index i = Slot(age);
    weights[i] = basis_.col(2 * i).dot(v) / Cosine(i);
    v -= weights[i] * basis_.col(2 * i + 1);
  }
  for (Index age = pairs() - 1; age >= 0; --age) {
    const Index i = Slot(age);
    const double back = basis_.col(2 * i + 1).dot(v) / Cosine(i);
    v += (weights[i] * (scale_ / ratios_[i]) - back) * basis_.col(2 * i);
  }
}

// The Woodbury identity, with P the projection onto the face and c = face.scale:
//   inverse(I / c - PW inverse(K) W'P) = c I + c^2 PW inverse(K - c W'PW) W'P.
void BfgsModel::SolveOnFace(const ProxJacobian& face, Vector& v) {
  if (face.normals.cols() == 0 && face.scale == 1 && face.free.minCoeff() == 1) {
    Solve(v);
    return;
  }
  v *= face.scale;
  if (empty()) return;
  const Eigen::PartialPivLU<Matrix> factors(Matrix(middle().matrix - face.scale * FaceGram(face)));
  const Vector coordinates = basis_.transpose() * v;
  Vector correction = basis_ * Vector(factors.solve(coordinates));
  face.ProjectOntoFace(correction);
  v += face.scale * correction;
}

// W'PW, summed over the free rows of W or, if there are fewer of them, the others.
Matrix BfgsModel::FaceGram(const ProxJacobian& face) const {
  if (basis_.cols() == 0) return {};
  const bool subtract = 2 * face.free.sum() > static_cast<double>(basis_.rows());
  Matrix gram = subtract ? gram_ : Matrix::Zero(gram_.rows(), gram_.cols());
  Matrix rows(basis_.cols(), std::min<Index>(basis_.rows(), 256));
  Index gathered = 0;
  for (Index i = 0; i < basis_.rows(); ++i) {
    if ((face.free[i] == 0) == subtract) rows.col(gathered++) = basis_.row(i).transpose();
    if (gathered == rows.cols() || (gathered > 0 && i + 1 == basis_.rows())) {
      gram.selfadjointView<Eigen::Lower>().rankUpdate(rows.leftCols(gathered), subtract ? -1 : 1);
      gathered = 0;
    }
  }
  gram.triangularView<Eigen::StrictlyUpper>() = gram.transpose();
  for (Index k = 0; k < face.normals.cols(); ++k) {
    const Vector along = basis_.transpose() * face.normals.col(k);
    gram.noalias() -= along * along.transpose();
  }
  return gram;
}

void BfgsModel::Visit(Archive& archive) {
  archive.Field("scale", scale_);
  archive.Field("updates", updates_);
  archive.Field("basis", basis_);
  archive.Field("gram", gram_);
  archive.Field("ratios", ratios_);
  middle_.reset();
}

}  // namespace thalweg::core
