#include "server/ops/metrics.h"

#include <unistd.h>

#include <ctime>
#include <fstream>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "prometheus/counter.h"
#include "prometheus/gauge.h"
#include "prometheus/histogram.h"
#include "prometheus/registry.h"
#include "prometheus/text_serializer.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server::metrics {

namespace {

using prometheus::Counter;
using prometheus::Family;
using prometheus::Histogram;
using prometheus::Registry;

Family<Counter>& Counters(Registry& registry, const char* name, const char* help) {
  return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
}

Family<prometheus::Gauge>& Gauges(Registry& registry, const char* name, const char* help) {
  return prometheus::BuildGauge().Name(name).Help(help).Register(registry);
}

Histogram& Times(Registry& registry, const char* name, const char* help) {
  const Histogram::BucketBoundaries bounds = {3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3,
                                              1,    3,    10,   30,   100,  1000};
  return prometheus::BuildHistogram().Name(name).Help(help).Register(registry).Add({}, bounds);
}

prometheus::Labels Outcome(int stop_reason) { return {{"outcome", OutcomeName(stop_reason)}}; }

// A test compares them with those that optimizer.proto lists.
constexpr std::array kRefusals = {"ATTACHED_ELSEWHERE", "CANCELLED",       "DAMAGED",
                                  "ID_IN_USE",          "INCOMPATIBLE",    "INTERNAL",
                                  "INVALID_FIELD",      "LIMIT_EXCEEDED",  "MOVED",
                                  "OUT_OF_MEMORY",      "SHUTTING_DOWN",   "STORE_FAILED",
                                  "STORE_UNAVAILABLE",  "UNAUTHENTICATED", "UNEXPECTED_MESSAGE",
                                  "UNKNOWN_BLOB",       "UNKNOWN_QUERY",   "UNKNOWN_SESSION",
                                  "UPLOAD_DROPPED",     "WORKER_SILENT"};

struct Totals {
  // A rate needs a series that was there before its first event.
  Totals() {
    for (int reason = 1; reason <= v1::StopReason_MAX; ++reason) ended.Add(Outcome(reason));
    for (const char* reason : kRefusals) refusals.Add({{"reason", reason}});
    for (const char* cause : {"handed_over", "lease_lost"}) moves.Add({{"cause", cause}});
  }

  Registry registry;
  Counter& opened = Counters(registry, "thalweg_solves_opened_total", "Solves begun.").Add({});
  Family<Counter>& ended = Counters(registry, "thalweg_solves_ended_total", "Solves ended.");
  Family<Counter>& refusals =
      Counters(registry, "thalweg_refusals_total", "Calls that ended with an error.");
  Family<Counter>& moves =
      Counters(registry, "thalweg_moves_total", "Solves that left for another replica.");
  Counter& round_trips =
      Counters(registry, "thalweg_round_trips_total", "Queries answered.").Add({});
  Histogram& oracle = Times(registry, "thalweg_oracle_seconds", "Time waited for an answer.");
  Counter& computing =
      Counters(registry, "thalweg_compute_seconds_total", "Time spent in methods and models.")
          .Add({});
  Histogram& saves = Times(registry, "thalweg_save_seconds", "Time taken to store a solve.");
  Counter& failed_saves =
      Counters(registry, "thalweg_save_failures_total", "Saves that failed.").Add({});
};

// Never destroyed, since threads may count while the process exits.
Totals& TheTotals() {
  static Totals& totals = *new Totals;
  return totals;
}

double ResidentBytes() {
  double virtual_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> virtual_pages >> resident_pages;
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

}  // namespace

std::string OutcomeName(int stop_reason) {
  const std::string& name = v1::StopReason_Name(static_cast<v1::StopReason>(stop_reason));
  return absl::AsciiStrToLower(absl::StripPrefix(name, "STOP_REASON_"));
}

void CountOpened() { TheTotals().opened.Increment(); }

void CountEnded(int stop_reason) { TheTotals().ended.Add(Outcome(stop_reason)).Increment(); }

void CountRefusal(const std::string& reason) {
  TheTotals().refusals.Add({{"reason", reason}}).Increment();
}

void CountMove(const std::string& cause) { TheTotals().moves.Add({{"cause", cause}}).Increment(); }

void ObserveRoundTrip(Seconds time) {
  TheTotals().round_trips.Increment();
  TheTotals().oracle.Observe(time.count());
}

void ObserveComputing(Seconds time) { TheTotals().computing.Increment(time.count()); }

void ObserveSave(Seconds time, bool succeeded) {
  TheTotals().saves.Observe(time.count());
  if (!succeeded) TheTotals().failed_saves.Increment();
}

std::string Expose(const Census& census) {
  Registry now;
  auto& solves = Gauges(now, "thalweg_solves", "Unfinished solves in memory.");
  solves.Add({{"state", "running"}}, static_cast<double>(census.running));
  solves.Add({{"state", "waiting"}}, static_cast<double>(census.waiting));
  solves.Add({{"state", "suspended"}}, static_cast<double>(census.suspended));
  Gauges(now, "thalweg_ready", "Whether it wants new calls.").Add({}, census.ready ? 1.0 : 0.0);
  Gauges(now, "thalweg_solves_queued", "Solves that wait for memory.")
      .Add({}, static_cast<double>(census.queued));
  Gauges(now, "thalweg_solve_bytes", "Estimated memory of the solves that have theirs.")
      .Add({}, static_cast<double>(census.solve_bytes));
  Gauges(now, "thalweg_data_bytes", "Uploaded data in memory.")
      .Add({}, static_cast<double>(census.data_bytes));
  Gauges(now, "process_resident_memory_bytes", "Memory in use.").Add({}, ResidentBytes());
  Counters(now, "process_cpu_seconds_total", "Processor time used.")
      .Add({})
      .Increment(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);

  std::vector<prometheus::MetricFamily> families = TheTotals().registry.Collect();
  for (prometheus::MetricFamily& family : now.Collect()) families.push_back(std::move(family));
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace thalweg::server::metrics
