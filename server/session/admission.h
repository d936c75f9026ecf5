// What a session does with each command.

#ifndef THALWEG_SERVER_SESSION_ADMISSION_H_
#define THALWEG_SERVER_SESSION_ADMISSION_H_

#include "server/session/session_state.h"

namespace thalweg::server {

// Carries the command out or refuses it, or else defers it until the solve is loaded.
void Admit(Command command, SessionState& state);

// For the deferred commands, once the solve runs here.
void AdmitDeferred(SessionState& state);

// The same while another replica runs it. A client that attaches gets the solve moved to its own
// replica, so that its round trips take no detour. Watchers and workers leave it where it is.
void AdmitFromAfar(SessionState& state);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_ADMISSION_H_
