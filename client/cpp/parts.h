#ifndef THALWEG_CLIENT_CPP_PARTS_H_
#define THALWEG_CLIENT_CPP_PARTS_H_

#include "client/cpp/uploads.h"
#include "thalweg/thalweg.h"
#include "thalweg/v1/problem.pb.h"

namespace thalweg::internal {

void Write(const Vector& vector, v1::Vector* message);

inline bool HasEntries(const DataMatrix& data) {
  return data.dense() != nullptr || data.sparse() != nullptr;
}

// `data` must outlive the uploads.
void WriteData(const DataMatrix& data, Uploads& uploads, v1::Matrix& target);

// `fun` must outlive the uploads.
void WriteObjective(const Objective& fun, Uploads& uploads, v1::Objective& message);

// Writes the constraint and the penalty, which must outlive the uploads.
void WriteParts(const Options& options, Uploads& uploads, v1::Problem& problem);

}  // namespace thalweg::internal

#endif  // THALWEG_CLIENT_CPP_PARTS_H_
