// The log on standard error: one line for each event, as text or as JSON. Whatever a user has
// written into it is escaped, so it can neither end a line nor pass for a field.

#ifndef THALWEG_SERVER_OPS_LOG_H_
#define THALWEG_SERVER_OPS_LOG_H_

#include <cstdint>
#include <initializer_list>
#include <string>
#include <variant>

#include "absl/strings/string_view.h"
#include "server/runtime/key.h"

namespace thalweg::server {

enum class Level : std::uint8_t { kInfo, kWarning, kError };

struct LogField {
  const char* name;
  std::variant<absl::string_view, std::int64_t> value;
};

// Both are values of their flags. It also takes over gRPC's log. Call it before any thread logs.
void ConfigureLog(const std::string& level, const std::string& format);

// `event` is a stable name for programs, and `message` is for people.
void Log(Level level, const char* event, absl::string_view message,
         std::initializer_list<LogField> fields = {});

// About one solve: the message follows its id.
void Log(Level level, const Key& solve, const char* event, absl::string_view message,
         std::initializer_list<LogField> fields = {});

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_OPS_LOG_H_
