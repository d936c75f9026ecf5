// Solves that outlive their client. Of `options` these use the server and the credentials, unless
// they say more. With no server, all but Submit(), ResumeSession() and ServeShard() work on your
// named solves.

#ifndef THALWEG_SESSIONS_H_
#define THALWEG_SESSIONS_H_

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "thalweg/thalweg.h"

namespace thalweg {

// A solve as the server knows it.
struct Session {
  std::string session_id;
  std::string request_id;
  // "running", "waiting" (for its oracle), "suspended" (for a client), "finished" or "damaged".
  std::string state;
  bool detached = false;
  std::chrono::system_clock::time_point created;
  std::string method;
  Iterate latest;                    // without x
  std::optional<StopReason> status;  // once it has finished

  // Then, except in a list: its result, after those of a path's earlier stages.
  std::vector<Result> results;

  std::vector<int> awaited_shards{};  // that have yet to answer the open query

  std::optional<std::chrono::system_clock::time_point> waiting_since{};  // if a query is open
  double oracle_seconds = 0;  // for which its answered queries were open
  double server_seconds = 0;  // for which the server has computed

  // Of a path's solves before the last, in its stages or its folds. `status` is the last one's.
  int unconverged = 0;

  // Of the objective's oracles so far, in all stages and in the step that is under way.
  std::int64_t calls = 0;

  // Which of a path's solves is under way, from 1, and how many it has. Otherwise 0.
  int stage = 0;
  int stages = 0;

  double violation = 0;  // as in Result, of the latest iterate
};

// Starts a solve whose parts are built in or sharded, and leaves it to the server. Returns its id.
// It takes the options of Minimize().
absl::StatusOr<std::string> Submit(const Objective& fun, const Vector& x0, const Options& options);

// Takes a solve over, from any process, and returns its result. Give your own oracles as the solve
// was given them, in `fun` and `options`; its built-in parts need not be given again.
//
// With `resume` it goes on with a solve that spent its budget, was cancelled or had an oracle
// error. Any budget in `options` implies that, and replaces the solve's three. The counts are
// totals, and the time starts now.
absl::StatusOr<Result> Attach(const std::string& session_id, const Objective& fun,
                              const Options& options, bool resume = false);

// Resumes a solve as Attach() does, but returns at once. One that needs no client is detached from
// then on. Any other waits for its client or its workers, and its time starts when they come.
absl::Status ResumeSession(const std::string& session_id, const Options& options = {});

// Answers for one shard of a Sharded objective, counted from 0, until the solve ends. `fun` is that
// shard's term of the sum. A shard may have several workers: the newest is asked, and the others
// stand by. One whose function throws only leaves.
//
// The solve is that of `session_id`, or else of `options.request_id`. With the latter the worker
// may start first, and waits up to `options.reconnect_time` for the solve.
absl::StatusOr<Result> ServeShard(int shard, const Objective& fun, const Options& options,
                                  const std::string& session_id = "");

// Oldest first.
absl::StatusOr<std::vector<Session>> ListSessions(const Options& options = {});

// Shows a solve as it changes, until it has finished or `show` returns true. Returns what it showed
// last. Watching does not slow a solve or take it over.
absl::StatusOr<Session> WatchSession(const std::string& session_id,
                                     const std::function<bool(const Session&)>& show,
                                     const Options& options = {});

// Ends a solve unless it has ended.
absl::StatusOr<Session> CancelSession(const std::string& session_id, const Options& options = {});

// Also removes all that the server has stored of it.
absl::Status DeleteSession(const std::string& session_id, const Options& options = {});

}  // namespace thalweg

#endif  // THALWEG_SESSIONS_H_
