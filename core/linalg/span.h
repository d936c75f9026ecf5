#ifndef THALWEG_CORE_LINALG_SPAN_H_
#define THALWEG_CORE_LINALG_SPAN_H_

#include "core/runtime/vector.h"

namespace thalweg::core {

// Orthonormal columns with the same span. The rank does not depend on how each column is scaled.
Matrix OrthonormalBasis(Matrix columns);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_LINALG_SPAN_H_
