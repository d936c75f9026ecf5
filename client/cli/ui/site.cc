#include "client/cli/ui/site.h"

#include <civetweb.h>
#include <sys/random.h>

#include <array>
#include <exception>
#include <memory>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace thalweg::cli {
namespace {

constexpr char kPolicies[] =
    "Cache-Control: no-store\r\n"
    "Content-Security-Policy: default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\n"
    "Referrer-Policy: no-referrer\r\n"
    "X-Content-Type-Options: nosniff\r\n"
    "Connection: close\r\n";

struct Site {
  std::string root;  // the secret between slashes
  PageHandler handler;
};

// The time of the comparison does not show how much of a guess was right.
bool StartsWithSecret(absl::string_view path, absl::string_view root) {
  if (path.size() < root.size()) return false;
  int difference = 0;
  for (std::size_t i = 0; i < root.size(); ++i) difference |= path[i] ^ root[i];
  return difference == 0;
}

// The port is free, since a tunnel may change it. Any other name could be another site's.
bool IsLoopback(absl::string_view host) {
  host = host.substr(0, host.rfind(':'));
  return host == "127.0.0.1" || host == "localhost" || host == "[::1]";
}

PageReply Answer(const Site& site, mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  const auto header = [&](const char* name) {
    return absl::NullSafeStringView(mg_get_header(connection, name));
  };
  const absl::string_view method = request.request_method;
  const absl::string_view path = absl::NullSafeStringView(request.local_uri);
  if (!IsLoopback(header("Host")) || !StartsWithSecret(path, site.root)) {
    return {403, "text/plain", "Open the whole address that `thalweg ui` has printed.\n"};
  }
  // A link may lead to the page itself, but only the page may ask for more.
  const absl::string_view from = header("Sec-Fetch-Site");
  const bool is_foreign =
      (!from.empty() && from != "same-origin" && from != "none") ||
      (!header("Origin").empty() && header("Origin") != absl::StrCat("http://", header("Host")));
  if (is_foreign && (path != site.root || method != "GET"))
    return {403, "text/plain", "Another site may not ask for this.\n"};
  if (method != "GET" && method != "POST") return {405, "text/plain", "This takes GET or POST.\n"};
  try {
    return site.handler({method == "POST", std::string(path.substr(site.root.size())),
                         std::string(absl::NullSafeStringView(request.query_string))});
  } catch (const std::exception& error) {
    return {500, "text/plain", error.what()};
  }
}

int ServePage(mg_connection* connection) {
  const auto* site = static_cast<const Site*>(mg_get_request_info(connection)->user_data);
  const PageReply reply = Answer(*site, connection);
  mg_printf(connection,
            "HTTP/1.1 %d %s\r\nContent-Type: %s; charset=utf-8\r\nContent-Length: %zu\r\n%s\r\n",
            reply.status, mg_get_response_code_text(connection, reply.status), reply.type.c_str(),
            reply.body.size(), kPolicies);
  mg_write(connection, reply.body.data(), reply.body.size());
  return reply.status;
}

}  // namespace

absl::StatusOr<std::string> StartSite(int port, PageHandler handler) {
  std::string secret(16, 0);
  if (getrandom(secret.data(), secret.size(), 0) != std::ssize(secret)) {
    return absl::UnavailableError("the system gives no random numbers");
  }
  auto site =
      std::make_unique<Site>(Site{"/" + absl::BytesToHexString(secret) + "/", std::move(handler)});
  // Every request ends there, so none reaches the library's own handling of files.
  mg_callbacks callbacks{};
  callbacks.begin_request = ServePage;
  const std::string address = absl::StrCat("127.0.0.1:", port);
  std::array<const char*, 7> options = {"listening_ports",    address.c_str(), "num_threads", "16",
                                        "request_timeout_ms", "5000",          nullptr};
  mg_init_library(0);
  const mg_context* context = mg_start(&callbacks, site.get(), options.data());
  if (context == nullptr)
    return absl::UnavailableError("cannot listen on " + address + "; is it in use?");
  mg_server_port bound{};
  mg_get_server_ports(context, 1, &bound);
  return absl::StrCat("http://127.0.0.1:", bound.port, site.release()->root);
}

}  // namespace thalweg::cli
