#ifndef THALWEG_SERVER_SESSION_STATE_H_
#define THALWEG_SERVER_SESSION_STATE_H_

#include <memory>
#include <optional>
#include <string>

#include "core/halt.h"
#include "server/engine.h"
#include "server/event_log.h"
#include "server/shards/tally.h"

namespace thalweg::server {

// What a Session knows of its solve, as opposed to who follows it. It is all forgotten at once when
// another replica may have moved the solve on.
struct SessionState {
  // It is this server's to run. Otherwise this is at most a copy of what its holder has stored.
  bool loaded_ = false;
  bool exists_ = false;
  bool durable_ = false;
  bool changed_ = false;   // since the last snapshot was stored
  bool departed_ = false;  // The stored state may not say yet that it has no client.
  bool save_soon_ = false;
  bool releases_ = false;  // It has been idle for long.
  bool heavy_ = false;     // The last turn took long, or left more to compute.
  bool brief_ = false;     // The last turn took hardly longer than waking a thread does.
  absl::Status failure_;   // that keeps it from going on

  v1::SessionInfo info_;
  stored::Head head_;
  EventLog log_;

  std::optional<Engine::Query> query_;
  core::Clock::time_point query_time_;
  std::shared_ptr<Tally> tally_;  // if that is for shards
  JournalEntry answer_;           // to it, until a turn takes it
  std::uint64_t last_query_ = 0;

  std::optional<v1::Stopping> resume_;
  std::optional<core::Halt> stop_;
  core::Clock::time_point stop_time_;
  std::optional<v1::Result> fallback_;  // for a stop that the turn does not heed

  // What the last turn has asked to be stored before the next.
  bool checkpoint_due_ = false;
  bool journal_due_ = false;

  std::string unsaved_notice_;
  bool save_failed_ = false;
  bool retries_save_ = false;
  core::Clock::time_point last_save_;

  ReplicaId heir_ = 0;  // that has asked for the lease
  bool lease_in_doubt_ = false;
  bool lease_lost_ = false;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_STATE_H_
