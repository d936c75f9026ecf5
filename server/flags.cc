#include "server/flags.h"

#include <sched.h>
#include <unistd.h>

#include "CLI/App.hpp"
#include "CLI/Config.hpp"
#include "CLI/Formatter.hpp"

namespace thalweg::server {

namespace {

int UsableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

}  // namespace

std::variant<Flags, int> ParseFlags(int argc, char** argv) {
  Flags flags;
  flags.threads = UsableCores();
  flags.max_data_memory = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 2;
  CLI::App app("Hosts optimization sessions whose oracles stay with the client.", "thalweg-server");
  app.set_version_flag("--version", THALWEG_VERSION);
  app.option_defaults()->always_capture_default();
  app.add_option("--listen", flags.listen, "HOST:PORT or unix:PATH; port 0 picks a free one")
      ->envname("THALWEG_LISTEN");
  app.add_flag("--insecure", flags.insecure, "Allow an address that other machines can reach")
      ->envname("THALWEG_INSECURE");
  app.add_flag("--private", flags.is_private,
               "In place of --listen, use a socket that only this user can reach, and exit when "
               "standard input ends");
  app.add_option("--threads", flags.threads, "Threads that compute")
      ->check(CLI::Range(1, 1024))
      ->envname("THALWEG_THREADS");
  app.add_option("--max-data-memory", flags.max_data_memory,
                 "Memory for uploaded data, such as 4GiB")
      ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true))
      ->envname("THALWEG_MAX_DATA_MEMORY");
  app.add_option("--log-level", flags.log_level, "What goes to standard error")
      ->check(CLI::IsMember({"info", "warning", "error", "off"}))
      ->envname("THALWEG_LOG_LEVEL");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return flags;
}

}  // namespace thalweg::server
