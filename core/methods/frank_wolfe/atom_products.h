#ifndef THALWEG_CORE_METHODS_FRANK_WOLFE_ATOM_PRODUCTS_H_
#define THALWEG_CORE_METHODS_FRANK_WOLFE_ATOM_PRODUCTS_H_

#include <cstdint>
#include <vector>

#include "core/linalg/bfgs_model.h"
#include "core/methods/frank_wolfe/active_set.h"

namespace thalweg::core {

// The products A'BA of a BFGS matrix with the matrix A of atoms.
//
// A step brings one new atom and one new pair, so the inner products over x are kept from step to
// step. Each is computed in the same way whenever it is needed, so they need not be saved.
class AtomProducts {
 public:
  // Both must stay as they are while columns are asked for.
  void Follow(const ActiveSet& atoms, BfgsModel& model);

  Vector Column(Index i);

 private:
  // Drops what belongs to atoms that are gone. Those that are left come first among the new ones.
  void KeepSurvivors();

  const ActiveSet* atoms_ = nullptr;
  Vector units_;
  bool plain_ = false;  // All units are 1, so atoms of rank one multiply by their factors.
  std::vector<std::int64_t> serials_;
  std::vector<std::int64_t> editions_;

  // In the terms of BfgsModel.
  Matrix coordinates_;  // A'UW
  Matrix duals_;        // that times inverse(K)

  // Columns of A'UUA, each as far as it is known. One that a step has not used is dropped.
  struct Overlaps {
    std::vector<double> products;
    bool used = false;
  };
  std::vector<Overlaps> overlaps_;
  Vector point_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FRANK_WOLFE_ATOM_PRODUCTS_H_
