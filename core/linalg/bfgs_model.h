// A limited-memory BFGS matrix in the compact form of R. Byrd, J. Nocedal and R. Schnabel,
// Mathematical Programming 63 (1994), with a diagonal base and repeated updates.

#ifndef THALWEG_CORE_LINALG_BFGS_MODEL_H_
#define THALWEG_CORE_LINALG_BFGS_MODEL_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "core/linalg/curvature_model.h"
#include "core/linalg/dense.h"
#include "core/linalg/lu.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/vector.h"

namespace thalweg::core {

// B = U (I - W inverse(K) W') U. The diagonal matrix U evens out the curvature by each variable.
// The columns of W are the remembered steps and changes of gradient, as unit vectors in the
// coordinates U x.
class BfgsModel final : public CurvatureModel {
 public:
  enum class Base : std::uint8_t { kIdentity, kDiagonal };  // whether U is refined

  // In pairs of a step and a change, if each step takes `effort` times the usual work on them.
  static Index Capacity(double dimension, double effort = 1);

  // It keeps the pairs that it has no more use for, as long as all have at most `room` entries.
  explicit BfgsModel(Base base, double effort = 1, Index room = 0);
  ~BfgsModel() override;

  void Reset(Index dimension, double scale);
  void Forget() { Reset(basis_.rows(), scale_); }
  bool empty() const { return updates_ == 0; }

  // U starts from 1 / `prior`, and what has been learned is kept. Multiply(), the solves and
  // Stiffness() are then for the variables x / `frame`. At first both are all ones.
  void SetUnits(const Vector& prior, const Vector& frame);

  // Learns that the gradient changes by `change` along `step`. Where that shows no positive
  // curvature, it learns the curvature `fallback` along the step instead.
  void Update(const Vector& step, const Vector& change, double fallback);

  // All pairs that it has kept, as columns and the oldest first.
  void Recite(Matrix& steps, Matrix& changes) const;

  // Starts afresh from those of another model, with its whole capacity left for new ones.
  void Recall(const Matrix& steps, const Matrix& changes);

  double scale() const override { return scale_; }
  double Stiffness() const override;
  void Multiply(const Vector& v, Vector& product) override;
  void Solve(Vector& v) override;
  Matrix Inverse() override;
  Parts Split() override {
    return empty() ? Parts{framed_} : Parts{framed_, 1, &basis_, &MiddleMatrix()};
  }
  void SolveOnFace(const ProxJacobian& face, Vector& v) override;

  const Vector& units() const { return units_; }  // U
  const Matrix& basis() const { return basis_; }  // W
  const Matrix& MiddleMatrix();                   // K
  const Lu& MiddleFactors();

  // W' diag(weights) W, for weights in [0, 1].
  Matrix Gram(const Vector& weights) const;

  // r' inverse(B) r for r = U W weights, without a pass over W.
  double InverseSquare(const Vector& weights);

  // It changes whenever this column of W does, so that products with the column can be kept.
  std::int64_t Edition(Index column) const { return editions_[column / 2]; }

  void Visit(Archive& archive);

 private:
  struct Middle;
  struct Pair {
    Vector step;
    Vector change;

    void Visit(Archive& archive);
  };

  Index capacity() const { return Capacity(static_cast<double>(basis_.rows()), effort_); }
  Index pairs() const { return ratios_.size(); }
  Index Slot(Index age) const { return (updates_ - 1 - age) % pairs(); }  // age 0 is the newest
  double Cosine(Index slot) const { return gram_(2 * slot, 2 * slot + 1); }
  Pair PairIn(Index slot) const;
  void Retire(Index slot);
  void LearnUnits();
  void Stretch(const Vector& units);
  Middle& middle();

  Base base_;
  double effort_;
  Index room_;
  double scale_ = 1;
  std::int64_t updates_ = 0;
  Vector prior_;
  Vector frame_;
  Vector units_;
  Vector framed_;  // U times the frame
  Matrix basis_;   // columns 2i and 2i + 1 hold the step and the change in slot i
  Matrix gram_;    // W'W
  Vector ratios_;  // |change| / |step| in each slot
  Index recalled_ = 0;
  std::vector<Pair> retired_;  // oldest first

  std::int64_t edition_ = 0;
  std::vector<std::int64_t> editions_;  // by slot
  Vector direction_;                    // scratch, like `turn_`
  Vector turn_;
  std::unique_ptr<Middle> middle_;  // K and its factors, derived on demand
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_BFGS_MODEL_H_
