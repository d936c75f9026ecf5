#ifndef THALWEG_SERVER_SESSION_RECORDER_H_
#define THALWEG_SERVER_SESSION_RECORDER_H_

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/engine/engine.h"
#include "server/engine/stored.pb.h"
#include "server/runtime/clock.h"
#include "server/session/event_log.h"
#include "server/session/summary.h"
#include "server/store/store.h"

namespace thalweg::server {

// Keeps one solve in the store: its request, a checkpoint, and a journal of the answers since then.
//
// Either of those is written after a tenth of a second of work, or less often if it would otherwise
// take over a twentieth of the time. While the time goes to the client's oracles, the journal
// mostly does. Use it from one thread at a time.
class Recorder {
 public:
  // What the session knows beside the engine.
  struct Snapshot {
    v1::SessionInfo info;
    stored::Head head;  // without its events
    std::vector<EventLog::Event> events;
  };

  Recorder(Store& store, Key key, std::int64_t fence)
      : store_(store), key_(std::move(key)), fence_(fence) {}

  // Empty if the store has no such solve.
  absl::StatusOr<std::optional<Snapshot>> LoadSnapshot();

  absl::Status LoadRequest(v1::SolveRequest& request);

  // How often a server has taken it up since its last checkpoint or orderly stop. If the count
  // cannot be written, the solve goes on without.
  absl::StatusOr<int> LoadAttempts();
  void NoteAttempts(int count);

  // Fills in the request, the lessons, the checkpoint and the answers, also those that are not
  // stored yet.
  absl::Status LoadOrigin(Engine::Origin& origin);

  // `request` is encoded.
  absl::Status Create(const std::string& request, const std::optional<v1::Lessons>& lessons,
                      const Snapshot& snapshot, const Engine& engine);

  void Note(JournalEntry entry);

  // Keeps the latest answer from being replayed, for a solve that it has ended.
  void WithdrawLastAnswer();

  // For an engine that goes on `now`, and has `computed` for so long since the last one.
  Time CheckpointDue(Time now, Clock::duration computed) const;
  bool journal_is_due() const;

  // Whether LoadOrigin() has every answer.
  bool is_complete() const { return complete_; }

  absl::Status SaveCheckpoint(Engine& engine, const Snapshot& snapshot);

  // Of a solve that cannot be resumed, drops all but the snapshot.
  absl::Status SaveJournal(const Snapshot& snapshot);

  // Returns the blobs that have gone with it.
  absl::StatusOr<std::vector<std::string>> Erase() { return store_.Erase(key_, fence_); }

 private:
  void AddStoredPoints(const stored::Head& head, std::vector<std::string>& blobs);
  absl::Status Write(Store::Change change, const Snapshot& snapshot);
  absl::StatusOr<std::vector<std::string>> ReadParts(const std::string& prefix);

  Store& store_;
  Key key_;
  std::int64_t fence_;

  std::vector<JournalEntry> unsaved_;
  std::size_t unsaved_bytes_ = 0;
  std::uint64_t last_query_ = 0;
  bool complete_ = true;
  std::int64_t journals_ = 0;  // parts, since the checkpoint

  Time last_checkpoint_ = Clock::now();
  Time last_write_ = last_checkpoint_;
  Clock::duration checkpoint_interval_ = std::chrono::milliseconds(100);
  std::int64_t checkpoint_bytes_ = 0;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_RECORDER_H_
