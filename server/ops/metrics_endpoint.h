#ifndef THALWEG_SERVER_OPS_METRICS_ENDPOINT_H_
#define THALWEG_SERVER_OPS_METRICS_ENDPOINT_H_

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/ops/health.h"
#include "server/ops/metrics.h"

namespace thalweg::server {

// Serves /metrics over HTTP, and /ready for a balancer that does not speak gRPC.
class MetricsEndpoint {
 public:
  using TakeCensus = std::function<metrics::Census()>;

  // `address` is HOST:PORT.
  static absl::StatusOr<std::unique_ptr<MetricsEndpoint>> Start(const std::string& address,
                                                                const Health& health,
                                                                TakeCensus take_census);

  MetricsEndpoint(const MetricsEndpoint&) = delete;
  MetricsEndpoint& operator=(const MetricsEndpoint&) = delete;
  ~MetricsEndpoint();

  int port() const { return port_; }

 private:
  class Site;

  MetricsEndpoint(Site& site, int port) : site_(site), port_(port) {}

  Site& site_;
  int port_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_OPS_METRICS_ENDPOINT_H_
