#ifndef THALWEG_DATA_H_
#define THALWEG_DATA_H_

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <memory>
#include <utility>

namespace thalweg {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

// The matrix of a built-in model or set, from any dense or sparse Eigen expression. It owns its
// entries, which its copies share. A RowMatrix that is moved in is not copied.
class DataMatrix {
 public:
  DataMatrix() = default;

  // NOLINTBEGIN(google-explicit-constructor): so that Logistic{a, y} reads as it should.
  DataMatrix(RowMatrix&& dense) : dense_(std::make_shared<RowMatrix>(std::move(dense))) {}
  template <class Derived>
  DataMatrix(const Eigen::MatrixBase<Derived>& dense)
      : dense_(std::make_shared<RowMatrix>(dense)) {}
  template <class Derived>
  DataMatrix(const Eigen::SparseMatrixBase<Derived>& sparse) {
    auto rows = std::make_shared<SparseMatrix>(sparse.derived());
    rows->makeCompressed();
    sparse_ = std::move(rows);
  }
  // NOLINTEND(google-explicit-constructor)

  // At most one of these is not null.
  const RowMatrix* dense() const { return dense_.get(); }
  const SparseMatrix* sparse() const { return sparse_.get(); }

 private:
  std::shared_ptr<const RowMatrix> dense_;
  std::shared_ptr<const SparseMatrix> sparse_;
};

}  // namespace thalweg

#endif  // THALWEG_DATA_H_
