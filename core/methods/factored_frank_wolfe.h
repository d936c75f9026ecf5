#ifndef THALWEG_CORE_METHODS_FACTORED_FRANK_WOLFE_H_
#define THALWEG_CORE_METHODS_FACTORED_FRANK_WOLFE_H_

#include "core/methods/options.h"

namespace thalweg::core {

// Frank-Wolfe for a problem that is `factored`.
MethodOrError MakeFactoredFrankWolfe(const Setup& setup, const FrankWolfe& options);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FACTORED_FRANK_WOLFE_H_
