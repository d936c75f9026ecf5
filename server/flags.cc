#include "server/flags.h"

#include <algorithm>
#include <cstring>

#include "CLI/App.hpp"
#include "CLI/Config.hpp"
#include "CLI/Formatter.hpp"
#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "server/ops/allowance.h"

namespace thalweg::server {

namespace {

constexpr std::int64_t kAny = INT64_MAX / 4;

// The default of --max-stored-bytes for the temporary file of a server with no --state.
constexpr std::int64_t kTemporaryBytes = std::int64_t{8} << 30;

// The solves' memory is estimated, and calls and buffers need some too.
std::int64_t MemoryForSolves(const Allowance& allowance) { return allowance.memory / 4 * 3; }

// A solve needs room beside its data.
std::int64_t MemoryForData(std::int64_t max_memory) { return max_memory / 3 * 2; }

// The limits on memory that were not given follow from those that were.
void CompleteLimits(const CLI::App& app, Limits& limits) {
  const auto given = [&](const char* flag) { return app.count(flag) > 0; };
  if (!given("--max-memory")) {
    limits.max_memory =
        std::max({limits.max_memory, limits.max_solve_memory, limits.max_data_memory});
  }
  if (!given("--max-solve-memory")) limits.max_solve_memory = limits.max_memory;
  if (!given("--max-data-memory")) limits.max_data_memory = MemoryForData(limits.max_memory);
  // Its solves cannot sleep, so one inside another's oracle would wait for ever.
  if (given("--private") && !given("--max-memory")) limits.max_memory = kAny;
}

// The parser quotes what it cannot use, which may say how to reach a database.
std::string ComplaintWithoutPasswords(const CLI::App* app, const CLI::Error& error) {
  std::string text = CLI::FailureMessage::simple(app, error);
  const auto hide = [&](std::size_t from, std::size_t last) {
    text.replace(from, text.find_first_of(" \n", last) - from, "...");
  };
  if (const std::size_t scheme = text.find("://"); scheme != std::string::npos) {
    hide(scheme + std::strlen("://"), std::max(text.rfind("://"), text.rfind('@') + 1));
  }
  if (const std::size_t word = text.find("password="); word != std::string::npos) hide(word, word);
  return text;
}

// --max-solves is also THALWEG_MAX_SOLVES.
template <class Value>
CLI::Option* Add(CLI::App& app, const std::string& flag, Value& value, const std::string& help) {
  const std::string variable =
      absl::AsciiStrToUpper(absl::StrReplaceAll(flag.substr(2), {{"-", "_"}}));
  return app.add_option(flag, value, help)->envname("THALWEG_" + variable);
}

void AddAccess(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Access");
  Add(app, "--listen", flags.listen, "HOST:PORT or unix:PATH; port 0 picks a free one");
  Add(app, "--tls-cert", flags.access.tls_cert, "The server's certificate chain, a PEM file");
  Add(app, "--tls-key", flags.access.tls_key, "Its key, a PEM file");
  Add(app, "--tokens", flags.access.tokens, "A file with a user and a token on each line");
  Add(app, "--client-ca", flags.access.client_ca,
      "Require a client certificate that this one signed");
  app.add_flag("--insecure", flags.insecure,
               "Let other machines in without TLS and authentication, all as one user")
      ->envname("THALWEG_INSECURE");
  app.add_flag("--private", flags.is_private,
               "In place of --listen, use a socket that only this user can reach, and exit when "
               "standard input ends");
  app.add_option("--keep", flags.keep,
                 "With --private: the folder in which solves last. If another such server has "
                 "it, pass its socket on and take over when it exits")
      ->needs("--private");
}

void AddTime(CLI::App& app, const std::string& flag, double& seconds, double least,
             const std::string& help) {
  const std::map<std::string, double> units = {{"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
  Add(app, flag, seconds, help)
      ->transform(CLI::AsNumberWithUnit(units).description(""))
      ->check(CLI::Range(least, 3e9).description(""))
      ->type_name("TIME");
}

void AddSurvival(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Survival");
  Add(app, "--state", flags.state,
      "Where solves and data outlive the server: a folder, or a postgres:// URL for replicas");
  AddTime(app, "--retention", flags.retention, 0.1,
          "How long what nobody uses stays stored, such as 12h or 30d");
  AddTime(app, "--named-retention", flags.named_retention, 0.1,
          "The same for named and detached solves that can go on, or whose result is unread");
  AddTime(app, "--idle-time", flags.idle_time, 0.1,
          "How long a solve that does nothing stays in memory");
  AddTime(app, "--heartbeat", flags.heartbeat, 0.1, "The longest silence on a stream");
  AddTime(app, "--lease", flags.lease, 1, "How long a replica that is gone keeps its solves");
  Add(app, "--store-connections", flags.store_connections,
      "Connections to PostgreSQL for solves and data; it opens two more")
      ->check(CLI::Range(1, 256));
}

void AddOperations(CLI::App& app, Flags& flags) {
  app.option_defaults()->group("Operations");
  Add(app, "--log-level", flags.log_level, "What goes to standard error")
      ->check(CLI::IsMember({"info", "warning", "error", "off"}));
  Add(app, "--log-format", flags.log_format, "How each line of it is written")
      ->check(CLI::IsMember({"text", "json"}));
  Add(app, "--metrics-listen", flags.metrics_listen, "HOST:PORT for /metrics and /ready over HTTP");
  Add(app, "--health-listen", flags.health_listen,
      "HOST:PORT or unix:PATH for gRPC health checks without TLS");
  app.add_flag("--check-health", flags.checks_health,
               "Do not serve, but exit with 0 if the server at --health-listen is ready");
  AddTime(app, "--drain-time", flags.drain_time, 0,
          "How long to go on serving after a signal, while balancers learn of it");
}

void AddLimits(CLI::App& app, Limits& limits) {
  app.option_defaults()->group("Limits");
  const auto add_count = [&](const std::string& flag, std::int64_t& value, std::int64_t most,
                             const std::string& help) {
    return Add(app, flag, value, help)->check(CLI::Range(std::int64_t{1}, most).description(""));
  };
  const auto add_size = [&](const std::string& flag, std::int64_t& value, std::int64_t most,
                            const std::string& help) {
    add_count(flag, value, most, help)
        ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true).description(""))
        ->type_name("SIZE");
  };
  add_count("--max-dimension", limits.max_dimension, limits.max_dimension, "Variables of a solve");
  add_count("--max-nesting", limits.max_nesting, 16, "Levels of sets inside sets");
  add_count("--max-terms", limits.max_terms, kAny, "Terms of a sum");
  add_count("--max-solves", limits.max_solves, kAny, "Solves that one user has under way");
  add_size("--max-message-size", limits.max_message_size, INT32_MAX, "One message, such as 64MiB");
  add_size("--max-upload-size", limits.max_upload_size, kAny, "One uploaded array");
  add_size("--max-memory", limits.max_memory, kAny,
           "All solves and data; past it, solves take turns");
  add_size("--max-solve-memory", limits.max_solve_memory, kAny, "The estimated memory of a solve");
  add_size("--max-data-memory", limits.max_data_memory, kAny, "Memory for all uploaded data");
  add_size("--max-stored-bytes", limits.max_stored_bytes, kAny, "All that is stored for one user");
}

}  // namespace

std::variant<Flags, int> ParseFlags(int argc, char** argv) {
  Flags flags;
  const Allowance allowance = WithinControlGroups(AllowanceOfMachine());
  flags.threads = allowance.cores;
  flags.limits.max_memory = flags.limits.max_solve_memory = MemoryForSolves(allowance);
  flags.limits.max_data_memory = MemoryForData(flags.limits.max_memory);

  CLI::App app("Hosts optimization sessions whose oracles stay with the client.", "thalweg-server");
  app.set_version_flag("--version", THALWEG_VERSION);
  app.failure_message(ComplaintWithoutPasswords);
  app.option_defaults()->always_capture_default();
  Add(app, "--threads", flags.threads, "Threads that compute")->check(CLI::Range(1, 1024));
  AddAccess(app, flags);
  AddSurvival(app, flags);
  AddOperations(app, flags);
  AddLimits(app, flags.limits);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  CompleteLimits(app, flags.limits);
  // Its client's environment may hold these for another server.
  if (flags.is_private) {
    flags.access = {};
    flags.state = flags.keep.empty() ? "" : ".";  // It goes there first.
    flags.metrics_listen = flags.health_listen = "";
    flags.drain_time = 0;
  }
  if (flags.state.empty() && app.count("--max-stored-bytes") == 0) {
    flags.limits.max_stored_bytes = kTemporaryBytes;
  }
  return flags;
}

}  // namespace thalweg::server
