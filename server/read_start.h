#ifndef THALWEG_SERVER_READ_START_H_
#define THALWEG_SERVER_READ_START_H_

#include "absl/status/status.h"
#include "core/problem.h"
#include "server/blob_store.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// For a problem whose objective has been read, and its x0 if the request has one. Settles the start
// and the shape of x, or makes the problem `factored`.
absl::Status ReadStart(const v1::SolveRequest& request, BlobStore& blobs, core::Problem& problem);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_READ_START_H_
