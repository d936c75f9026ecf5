#ifndef THALWEG_CLIENT_CPP_PARTS_H_
#define THALWEG_CLIENT_CPP_PARTS_H_

#include "thalweg/thalweg.h"
#include "thalweg/v1/problem.pb.h"

namespace thalweg::internal {

void Write(const Vector& vector, v1::Vector* message);

// Writes the objective, the constraint and the penalty.
void WriteParts(const Objective& fun, const Options& options, v1::Problem& problem);

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_PARTS_H_
