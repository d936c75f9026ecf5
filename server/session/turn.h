#ifndef THALWEG_SERVER_SESSION_TURN_H_
#define THALWEG_SERVER_SESSION_TURN_H_

#include "server/runtime/mutex.h"
#include "server/session/session_state.h"

namespace thalweg::server {

// Does one job. It lets go of `mutex`, which guards `state`, for as long as it computes or waits
// for the store. Returns false if it was abandoned meanwhile: another turn may then have begun.
bool TakeTurn(Job job, SessionState& state, Mutex& mutex) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_TURN_H_
