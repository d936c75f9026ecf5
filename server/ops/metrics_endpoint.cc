#include "server/ops/metrics_endpoint.h"

#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "civetweb.h"
#include "server/ops/guard.h"

namespace thalweg::server {

// The HTTP library takes two seconds to stop, so it is left to end with the process, and this with
// it.
class MetricsEndpoint::Site {
 public:
  Site(const Health& health, TakeCensus take_census)
      : health_(health), take_census_(std::move(take_census)) {}

  static int Serve(mg_connection* connection) {
    const mg_request_info& request = *mg_get_request_info(connection);
    Page page;
    Guard([&] {
      page = static_cast<Site*>(request.user_data)
                 ->Render(absl::NullSafeStringView(request.local_uri));
      return absl::OkStatus();
    }).IgnoreError();
    mg_printf(connection,
              "HTTP/1.1 %d %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
              "Content-Length: %zu\r\nConnection: close\r\n\r\n",
              page.status, mg_get_response_code_text(connection, page.status), page.text.size());
    mg_write(connection, page.text.data(), page.text.size());
    return page.status;
  }

  void Close() {
    const ScopedLock lock(mutex_);
    take_census_ = nullptr;
  }

 private:
  struct Page {
    int status = 500;
    std::string text;
  };

  Page Render(absl::string_view path) {
    const ScopedLock lock(mutex_);
    if (!take_census_) return {503, "exiting\n"};
    if (path == "/ready") return health_.ready() ? Page{200, "ready\n"} : Page{503, "not ready\n"};
    if (path != "/metrics") return {404, "there are only /metrics and /ready\n"};
    metrics::Census census = take_census_();
    census.ready = health_.ready();
    return {200, metrics::Expose(census)};
  }

  Mutex mutex_;
  const Health& health_ ABSL_GUARDED_BY(mutex_);  // Neither is of use once it is closed.
  TakeCensus take_census_ ABSL_GUARDED_BY(mutex_);
};

absl::StatusOr<std::unique_ptr<MetricsEndpoint>> MetricsEndpoint::Start(const std::string& address,
                                                                        const Health& health,
                                                                        TakeCensus take_census) {
  auto site = std::make_unique<Site>(health, std::move(take_census));
  // Every request ends there, so none reaches the library's own handling of files.
  mg_callbacks callbacks{};
  callbacks.begin_request = Site::Serve;
  const std::string numeric = absl::StrReplaceAll(address, {{"localhost", "127.0.0.1"}});
  std::array<const char*, 7> options = {"listening_ports",    numeric.c_str(), "num_threads", "4",
                                        "request_timeout_ms", "2000",          nullptr};
  mg_init_library(0);
  const mg_context* context = mg_start(&callbacks, site.get(), options.data());
  if (context == nullptr) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", address, "; is it in use?"));
  }
  mg_server_port bound{};
  mg_get_server_ports(context, 1, &bound);
  return std::unique_ptr<MetricsEndpoint>(new MetricsEndpoint(*site.release(), bound.port));
}

MetricsEndpoint::~MetricsEndpoint() { site_.Close(); }

}  // namespace thalweg::server
