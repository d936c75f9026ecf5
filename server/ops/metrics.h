// This process's figures for Prometheus, which docs/operations.md lists. No label holds anything
// that a user has written. For any thread.

#ifndef THALWEG_SERVER_OPS_METRICS_H_
#define THALWEG_SERVER_OPS_METRICS_H_

#include <chrono>
#include <cstdint>
#include <string>

namespace thalweg::server::metrics {

using Seconds = std::chrono::duration<double>;

// Of a v1::StopReason, as the clients spell it.
std::string OutcomeName(int stop_reason);

void CountOpened();
void CountEnded(int stop_reason);
void CountRefusal(const std::string& reason);
void CountMove(const std::string& cause);

// From the moment that a query is ready to the moment that its answer is whole.
void ObserveRoundTrip(Seconds time);
void ObserveComputing(Seconds time);
void ObserveSave(Seconds time, bool succeeded);

// What is counted only when the figures are asked for.
struct Census {
  std::int64_t running = 0;
  std::int64_t waiting = 0;
  std::int64_t suspended = 0;
  std::int64_t queued = 0;  // for memory
  std::int64_t solve_bytes = 0;
  std::int64_t data_bytes = 0;
  bool ready = false;
};

// In Prometheus's text format.
std::string Expose(const Census& census);

}  // namespace thalweg::server::metrics

#endif  // THALWEG_SERVER_OPS_METRICS_H_
