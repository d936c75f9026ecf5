// Beside an intercept, a column whose mean dwarfs its spread, as timestamps do, loses its digits in
// every prediction. Subtracting one of its entries from all is exact, and moves only the intercept.

#ifndef THALWEG_CORE_METHODS_NEWTON_CENTERING_H_
#define THALWEG_CORE_METHODS_NEWTON_CENTERING_H_

#include <memory>

#include "absl/functional/function_ref.h"
#include "core/methods/method.h"
#include "core/objectives/fit.h"

namespace thalweg::core {

// The method that `make` gives for the fit, or for a copy with such columns shifted if it has any.
// The method must measure itself.
std::unique_ptr<Method> InCenteredColumns(
    const Fit& fit, absl::FunctionRef<std::unique_ptr<Method>(const Fit&)> make);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_NEWTON_CENTERING_H_
