#include "server/ops/log.h"

#include <array>
#include <memory>
#include <vector>

#include "absl/strings/str_cat.h"
#include "grpc/support/log.h"
#include "nlohmann/json.hpp"
#include "spdlog/sinks/stdout_sinks.h"
#include "spdlog/spdlog.h"

namespace thalweg::server {

namespace {

struct Sink {
  spdlog::logger logger{"thalweg", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
  bool json = false;
};

// Never destroyed, since gRPC's threads may log while the process exits.
Sink& TheSink() {
  static Sink& sink = *new Sink;
  return sink;
}

spdlog::level::level_enum ToSpdlog(Level level) {
  constexpr std::array kLevels = {spdlog::level::info, spdlog::level::warn, spdlog::level::err};
  return kLevels[static_cast<std::size_t>(level)];
}

// A JSON string in plain ASCII. Bytes that are not UTF-8 become U+FFFD, and a long text is cut.
std::string Quote(absl::string_view text) {
  constexpr std::size_t kLongest = 1000;
  return nlohmann::json(absl::StrCat(text.substr(0, kLongest), text.size() > kLongest ? "..." : ""))
      .dump(-1, ' ', /*ensure_ascii=*/true, nlohmann::json::error_handler_t::replace);
}

void Write(Level level, const char* event, absl::string_view message,
           const std::vector<LogField>& fields) {
  Sink& sink = TheSink();
  if (!sink.logger.should_log(ToSpdlog(level))) return;
  std::string line = Quote(message);
  line = sink.json ? absl::StrCat(R"("event":")", event, R"(","message":)", line)
                   : line.substr(1, line.size() - 2);
  for (const auto& [name, value] : fields) {
    const auto* text = std::get_if<absl::string_view>(&value);
    absl::StrAppend(&line, sink.json ? ",\"" : " ", name, sink.json ? "\":" : "=",
                    text != nullptr ? Quote(*text) : absl::StrCat(std::get<std::int64_t>(value)));
  }
  sink.logger.log(ToSpdlog(level), spdlog::string_view_t(line));
}

void LogForGrpc(gpr_log_func_args* entry) {
  const bool is_error = entry->severity == GPR_LOG_SEVERITY_ERROR;
  Log(is_error ? Level::kWarning : Level::kInfo, "grpc", entry->message);
}

}  // namespace

void ConfigureLog(const std::string& level, const std::string& format) {
  Sink& sink = TheSink();
  sink.logger.set_level(spdlog::level::from_str(level));
  sink.json = format == "json";
  if (sink.json) {
    sink.logger.set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})",
                            spdlog::pattern_time_type::utc);
  }
  gpr_set_log_function(LogForGrpc);
}

void Log(Level level, const char* event, absl::string_view message,
         std::initializer_list<LogField> fields) {
  Write(level, event, message, fields);
}

void Log(Level level, const Key& solve, const char* event, absl::string_view message,
         std::initializer_list<LogField> fields) {
  std::vector<LogField> all = fields;
  if (TheSink().json) all.push_back({"session_id", solve.id});
  if (!solve.owner.empty()) all.push_back({"user", solve.owner});
  Write(level, event, absl::StrCat("session ", solve.id, " ", message), all);
}

}  // namespace thalweg::server
