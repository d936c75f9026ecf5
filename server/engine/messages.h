// Writes what a solver has to say in the terms of the protocol.

#ifndef THALWEG_SERVER_ENGINE_MESSAGES_H_
#define THALWEG_SERVER_ENGINE_MESSAGES_H_

#include "core/driver/solver.h"
#include "proto/codec.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

void WriteOpened(const core::Solver& solver, v1::Opened& opened);

// All but x, which the client may not want.
void WriteIterate(const core::Solver& solver, v1::Iterate& iterate);

void WriteWarning(const core::Warning& warning, v1::OracleWarning& message);
void WriteCalls(core::Solver& solver, codec::Encoding encoding, bool float32, v1::Query& query);
void WriteResult(const core::Solver& solver, codec::Encoding encoding, v1::Result& result);

// The best point of a solve that is under way, with no reason for stopping.
void WriteBest(const core::Solver& solver, codec::Encoding encoding, v1::Result& result);

void Summarize(const v1::Result& result, v1::SessionInfo& info);

// For a solve that ends with no solver.
v1::Result ResultWithoutPoint(const core::Halt& halt);

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_ENGINE_MESSAGES_H_
