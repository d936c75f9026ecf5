#ifndef THALWEG_CORE_METHODS_FRANK_WOLFE_FACTORED_FRANK_WOLFE_H_
#define THALWEG_CORE_METHODS_FRANK_WOLFE_FACTORED_FRANK_WOLFE_H_

#include "core/methods/options.h"

namespace thalweg::core {

// Frank-Wolfe for a problem that is `factored`.
MethodOrError MakeFactoredFrankWolfe(const Setup& setup, const FrankWolfe& options);

// All the memory of such a solve, for a matrix whose rows and columns add up to `sides`.
double FactoredDoubles(double entries, double sides, std::optional<std::int64_t> max_iterations);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_FRANK_WOLFE_FACTORED_FRANK_WOLFE_H_
