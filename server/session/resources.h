#ifndef THALWEG_SERVER_SESSION_RESOURCES_H_
#define THALWEG_SERVER_SESSION_RESOURCES_H_

#include "server/request/limits.h"
#include "server/runtime/clock.h"
#include "server/runtime/worker_pool.h"
#include "server/session/memory_budget.h"
#include "server/store/blob_store.h"
#include "server/store/store.h"

namespace thalweg::server {

// What all sessions share.
struct Resources {
  const Limits& limits;
  Store& store;
  BlobStore& blobs;
  MemoryBudget& memory;

  // Work that is known to take long has threads of its own, so that the rest never queues behind
  // it.
  WorkerPool& quick;
  WorkerPool& heavy;

  // How long a solve that does nothing stays in memory.
  Seconds idle_time;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_RESOURCES_H_
