// Penalties made from others.

#ifndef THALWEG_CORE_PENALTIES_ADAPTERS_H_
#define THALWEG_CORE_PENALTIES_ADAPTERS_H_

#include <memory>

#include "core/penalties/penalty.h"

namespace thalweg::core {

std::unique_ptr<Penalty> Scale(std::shared_ptr<const Penalty> penalty, double factor);

// For an x with one more entry, which is not penalized.
std::unique_ptr<Penalty> SpareLastEntry(std::shared_ptr<const Penalty> penalty);

}  // namespace thalweg::core

#endif  // THALWEG_CORE_PENALTIES_ADAPTERS_H_
