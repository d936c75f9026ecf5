// What a session says to each of its followers, and what it makes of a client on probation.

#ifndef THALWEG_SERVER_SESSION_DIALOGUE_H_
#define THALWEG_SERVER_SESSION_DIALOGUE_H_

#include "server/session/session_state.h"

namespace thalweg::server {

// Each fills in the next message, and returns whether there is one.
bool NextForWorker(ShardWorkers::Worker& worker, SessionState& state, v1::ServerMessage& message);
bool NextForClient(Followers::Client& client, SessionState& state, v1::ServerMessage& message);

// For a watcher: the summary with the course, or with the outcome. The labels may be many, so
// a description that is repeated has them only at the end.
v1::SessionInfo DescribeWhole(SessionState& state, bool is_repeated);

// Takes an answer of a client on probation, which is then asked again, accepted or dismissed.
void HearRecheck(Followers::Client& client, const v1::Answer& answer, SessionState& state);

// For a client that gives up on probation. The solve stays as it was.
absl::Status RecheckBrokenOff();

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_DIALOGUE_H_
