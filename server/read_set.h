#ifndef THALWEG_SERVER_READ_SET_H_
#define THALWEG_SERVER_READ_SET_H_

#include "core/sets/set.h"
#include "core/shape.h"
#include "server/inputs.h"
#include "thalweg/v1/set.pb.h"

namespace thalweg::server {

// A built-in set for a variable of this shape.
core::SetOrError ReadSet(const v1::Set& set, core::Shape shape, Inputs& inputs);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_READ_SET_H_
