// Writes what a solver has to say in the terms of the protocol.

#ifndef THALWEG_SERVER_MESSAGES_H_
#define THALWEG_SERVER_MESSAGES_H_

#include "core/solver.h"
#include "proto/codec.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

void WriteOpened(const core::Solver& solver, v1::Opened& opened);

// All but x, which the client may not want.
void WriteIterate(const core::Solver& solver, v1::Iterate& iterate);

void WriteWarnings(core::Solver& solver, v1::ServerMessage& message);
void WriteCalls(core::Solver& solver, codec::Encoding encoding, v1::Query& query);
void WriteResult(const core::Solver& solver, codec::Encoding encoding, v1::Result& result);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_MESSAGES_H_
