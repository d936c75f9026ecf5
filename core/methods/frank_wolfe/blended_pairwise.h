// Blended pairwise conditional gradients: K. Tsuji, K. Tanaka and S. Pokutta, "Pairwise
// conditional gradients without swap steps and sparser kernel herding", ICML 2022.
//
// A move shifts weight from the worst atom in use to the best known one, or, where that promises
// less than the duality gap, from all atoms to the linear oracle's vertex.

#ifndef THALWEG_CORE_METHODS_FRANK_WOLFE_BLENDED_PAIRWISE_H_
#define THALWEG_CORE_METHODS_FRANK_WOLFE_BLENDED_PAIRWISE_H_

#include <memory>

#include "core/methods/method.h"

namespace thalweg::core {

// Many moves in each step, made on a model of f: the client's Hessian, or else BFGS.
std::unique_ptr<Method> MakeBlendedPairwiseOnModel(const Setup& setup, bool lazy);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FRANK_WOLFE_BLENDED_PAIRWISE_H_
