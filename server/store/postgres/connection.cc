#include "server/store/postgres/connection.h"

#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/runtime/refusal.h"
#include "server/runtime/errors.h"

namespace thalweg::server::postgres {

namespace {

// From PostgreSQL's catalogue of types.
constexpr Oid kBytea = 17;
constexpr Oid kBigint = 20;
constexpr Oid kByteaArray = 1001;
constexpr Oid kBigintArray = 1016;

constexpr int kBinary = 1;

// The stored functions count on each of their statements seeing what has been committed. Compiling
// a plan would take longer than any of them.
constexpr char kSettings[] =
    "SET search_path = thalweg; SET default_transaction_isolation = 'read committed';"
    "SET statement_timeout = '25s'; SET jit = off;";

void AppendBigEndian(std::uint64_t number, int width, std::string& bytes) {
  while (width-- > 0) bytes.push_back(static_cast<char>(number >> (8 * width)));
}

// One dimension with no NULL, counted from 1.
std::string ArrayHeader(Oid element, std::size_t size) {
  std::string bytes;
  for (const std::uint64_t word : std::array<std::uint64_t, 5>{1, 0, element, size, 1}) {
    AppendBigEndian(word, 4, bytes);
  }
  return bytes;
}

absl::string_view FirstLine(const char* text) {
  const absl::string_view whole = absl::NullSafeStringView(text);
  return whole.substr(0, whole.find('\n'));
}

// libpq ends the password at the first / or @, and takes the rest of it for the host, the port or
// the database, which its complaints quote.
bool MayHaveSplitPassword(absl::string_view url) {
  url.remove_prefix(std::min(url.find("://") + 3, url.size()));
  const std::size_t end = url.find_first_of("/@");
  if (end == absl::string_view::npos) return false;
  const absl::string_view rest = url.substr(end + 1);
  return absl::StrContains(rest.substr(0, rest.find('?')), '@');
}

constexpr char kEscapes[] = "in a password, write / as %2F, @ as %40, ? as %3F and % as %25";

// The options that libpq's variables or its service file set.
std::set<std::string> OptionsSetOutside() {
  std::set<std::string> found;
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(PQconndefaults(),
                                                                             PQconninfoFree);
  for (const PQconninfoOption* own = options.get(); own != nullptr && own->keyword != nullptr;
       ++own) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing changes the environment.
    const bool has_variable = own->envvar != nullptr && std::getenv(own->envvar) != nullptr;
    if (has_variable ||
        absl::NullSafeStringView(own->val) != absl::NullSafeStringView(own->compiled))
      found.insert(own->keyword);
  }
  return found;
}

// Calls PQconnectdbParams or PQpingParams. With these values a host that vanishes is noticed in ten
// seconds. The URL comes last, and overrides. A null value leaves an option to libpq.
template <class Function>
auto WithParameters(Function function, const std::string& url, bool must_write) {
  const std::set<std::string> outside = OptionsSetOutside();
  std::vector<const char*> names;
  std::vector<const char*> values;
  for (const auto& [name, value] :
       std::initializer_list<std::pair<const char*, const char*>>{{"connect_timeout", "3"},
                                                                  {"keepalives_idle", "4"},
                                                                  {"keepalives_interval", "2"},
                                                                  {"keepalives_count", "3"},
                                                                  {"tcp_user_timeout", "10000"}}) {
    names.push_back(name);
    values.push_back(outside.contains(name) ? nullptr : value);
  }
  const char* const kind_of_host =
      outside.contains("target_session_attrs") ? nullptr : "read-write";
  names.insert(names.end(),
               {"fallback_application_name", "target_session_attrs", "dbname", nullptr});
  values.insert(values.end(), {"thalweg", must_write ? kind_of_host : "any", url.c_str(), nullptr});
  return function(names.data(), values.data(), /*expand_dbname=*/1);
}

// A lost connection, a rollback, a server that is stopping, or one that has become a standby.
bool MayPass(absl::string_view state) {
  return state.empty() || state == "25006" ||
         std::ranges::any_of(std::array{"08", "40", "57P"},
                             [&](const char* kind) { return absl::StartsWith(state, kind); });
}

// The states that begin with TW are raised by schema.sql.
absl::Status ToRefusal(absl::string_view state, absl::string_view message) {
  if (state == "TW001") return Moved();
  if (state == "TW002") return UnknownSession();
  if (state == "TW003") return UnknownBlob(std::string(message));
  if (state == "TW004") return absl::OutOfRangeError(message);
  if (state == "XX001" || state == "XX002") return Damaged(message);
  return StoreFailed(message);
}

}  // namespace

Value::Value(std::int64_t number) : type_(kBigint) { AppendBigEndian(number, 8, own_); }

// A null pointer would be NULL.
Value::Value(absl::string_view bytes) : type_(kBytea), view_(bytes.empty() ? "" : bytes) {}

Value::Value(const std::vector<std::int64_t>& numbers)
    : type_(kBigintArray), own_(ArrayHeader(kBigint, numbers.size())) {
  for (const std::int64_t number : numbers) {
    AppendBigEndian(8, 4, own_);
    AppendBigEndian(number, 8, own_);
  }
}

Value::Value(const std::vector<absl::string_view>& strings)
    : type_(kByteaArray), own_(ArrayHeader(kBytea, strings.size())) {
  for (const absl::string_view bytes : strings) {
    AppendBigEndian(bytes.size(), 4, own_);
    absl::StrAppend(&own_, bytes);
  }
}

Rows::Rows(pg_result* result) : result_(result, PQclear) {}

int Rows::size() const { return PQntuples(result_.get()); }

absl::string_view Rows::Bytes(int row, int column) const {
  return {PQgetvalue(result_.get(), row, column),
          static_cast<std::size_t>(PQgetlength(result_.get(), row, column))};
}

std::int64_t Rows::Integer(int row, int column) const {
  std::uint64_t number = 0;
  for (const char byte : Bytes(row, column))
    number = number << 8 | static_cast<unsigned char>(byte);
  return static_cast<std::int64_t>(number);
}

Connection::Connection(std::string url, std::string setup, Seconds patience)
    : url_(std::move(url)), setup_(std::move(setup)), patience_(patience) {}

Connection::~Connection() { Close(); }

void Connection::Close() {
  PQfinish(std::exchange(handle_, nullptr));
  prepared_.clear();
}

absl::Status Connection::Broken() {
  // There is a line for each host that was tried.
  const absl::Status status = StoreUnavailable(
      MayHaveSplitPassword(url_)
          ? absl::StrCat("the URL has an @ after its host; ", kEscapes)
          : absl::StrReplaceAll(absl::StripAsciiWhitespace(PQerrorMessage(handle_)),
                                {{"\n\t", " "}, {"\n", "; "}}));
  Close();
  return status;
}

absl::Status Connection::Open() {
  if (handle_ != nullptr) return absl::OkStatus();
  // libpq's own complaint would quote the password.
  PQconninfoOption* parsed = PQconninfoParse(url_.c_str(), nullptr);
  if (parsed == nullptr)
    return absl::InvalidArgumentError(absl::StrCat("the URL is malformed; ", kEscapes));
  PQconninfoFree(parsed);

  handle_ = WithParameters(PQconnectdbParams, url_, /*must_write=*/true);
  if (PQstatus(handle_) != CONNECTION_OK || PQsetnonblocking(handle_, 1) != 0) return Broken();
  PQsetNoticeProcessor(handle_, [](void* /*context*/, const char* /*notice*/) {}, nullptr);
  const absl::Status status = Finish(PQsendQuery(handle_, (kSettings + setup_).c_str())).status();
  if (!status.ok()) Close();
  return status;
}

// It returns soon in any case, because poll() does not see what TLS has already read.
absl::Status Connection::AwaitSocket(std::int16_t events, Time& last_heard) {
  constexpr int kMilliseconds = 20;
  pollfd socket{.fd = PQsocket(handle_), .events = events, .revents = 0};
  if (poll(&socket, 1, kMilliseconds) > 0) last_heard = Clock::now();
  if (Clock::now() > last_heard + patience_) {
    Close();
    return StoreUnavailable(absl::StrCat("it has not answered for ", patience_.count(), " s"));
  }
  return PQconsumeInput(handle_) == 0 ? Broken() : absl::OkStatus();
}

absl::StatusOr<Rows> Connection::Finish(int sent) {
  if (sent == 0) return Broken();
  Time last_heard = Clock::now();
  for (int unsent = 0; (unsent = PQflush(handle_)) != 0;) {
    THALWEG_RETURN_IF_ERROR(unsent < 0 ? Broken() : AwaitSocket(POLLIN | POLLOUT, last_heard));
  }
  Rows rows(nullptr);
  for (;;) {
    while (PQisBusy(handle_) != 0) THALWEG_RETURN_IF_ERROR(AwaitSocket(POLLIN, last_heard));
    pg_result* const next = PQgetResult(handle_);
    if (next == nullptr) break;
    rows = Rows(next);
  }
  const pg_result* const result = rows.result_.get();
  const ExecStatusType outcome = PQresultStatus(result);
  if (outcome == PGRES_COMMAND_OK || outcome == PGRES_TUPLES_OK) return rows;
  const absl::string_view state =
      absl::NullSafeStringView(PQresultErrorField(result, PG_DIAG_SQLSTATE));
  if (MayPass(state) || PQstatus(handle_) != CONNECTION_OK) return Broken();
  return ToRefusal(state, FirstLine(PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY)));
}

absl::StatusOr<Rows> Connection::Query(const char* sql, const Values& values) {
  THALWEG_RETURN_IF_ERROR(Open());
  const int count = static_cast<int>(values.size());
  std::vector<Oid> types;
  std::vector<const char*> starts;
  std::vector<int> lengths;
  for (const Value& value : values) {
    types.push_back(value.type());
    starts.push_back(value.bytes().data());
    lengths.push_back(static_cast<int>(value.bytes().size()));
  }
  if (!prepared_.contains(sql)) {
    std::string name = absl::StrCat("s", prepared_.size());
    THALWEG_RETURN_IF_ERROR(
        Finish(PQsendPrepare(handle_, name.c_str(), sql, count, types.data())).status());
    prepared_.emplace(sql, std::move(name));
  }
  const std::vector<int> formats(count, kBinary);
  return Finish(PQsendQueryPrepared(handle_, prepared_[sql].c_str(), count, starts.data(),
                                    lengths.data(), formats.data(), kBinary));
}

absl::StatusOr<Rows> Connection::RunScript(const std::string& sql) {
  THALWEG_RETURN_IF_ERROR(Open());
  return Finish(PQsendQuery(handle_, sql.c_str()));
}

absl::StatusOr<bool> Connection::AwaitNotification(std::chrono::milliseconds patience) {
  THALWEG_RETURN_IF_ERROR(Open());
  const auto take = [this] {
    bool any = false;
    for (PGnotify* notification = nullptr; (notification = PQnotifies(handle_)) != nullptr;) {
      PQfreemem(notification);
      any = true;
    }
    return any;
  };
  if (take()) return true;
  pollfd socket{.fd = PQsocket(handle_), .events = POLLIN, .revents = 0};
  poll(&socket, 1, static_cast<int>(patience.count()));
  if (PQconsumeInput(handle_) == 0) return Broken();
  return take();
}

// A standby that accepts this user is no refusal, since its primary may be on its way.
bool MayComeUp(const std::string& url) {
  if (MayHaveSplitPassword(url)) return false;
  const PGPing ping = WithParameters(PQpingParams, url, /*must_write=*/false);
  if (ping != PQPING_OK) return ping != PQPING_NO_ATTEMPT;
  PGconn* const handle = WithParameters(PQconnectdbParams, url, /*must_write=*/false);
  const bool accepts = PQstatus(handle) == CONNECTION_OK;
  PQfinish(handle);
  return accepts;
}

}  // namespace thalweg::server::postgres
