#ifndef THALWEG_SERVER_HOST_H_
#define THALWEG_SERVER_HOST_H_

#include <chrono>

#include "server/blob_store.h"
#include "server/limits.h"
#include "server/store/store.h"
#include "server/worker_pool.h"

namespace thalweg::server {

// Who calls, or why they are refused.
using Caller = absl::StatusOr<std::string>;

// What all sessions share.
struct Host {
  const Limits& limits;
  Store& store;
  BlobStore& blobs;

  // Work that is known to take long has threads of its own, so that the rest never queues behind
  // it.
  WorkerPool& quick;
  WorkerPool& heavy;

  // How long a solve that does nothing stays in memory.
  std::chrono::duration<double> idle_time;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_HOST_H_
