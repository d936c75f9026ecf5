#include "server/session/recorder.h"

#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/runtime/refusal.h"
#include "server/ops/metrics.h"
#include "server/request/limits.h"
#include "server/runtime/errors.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

using std::chrono::nanoseconds;

constexpr char kRequest[] = "request";
constexpr char kLessons[] = "lessons";
constexpr char kHead[] = "head";
constexpr char kCheckpoint[] = "checkpoint";
constexpr char kJournal[] = "journal.";
constexpr char kAttempts[] = "attempts";  // a number in decimal

constexpr std::chrono::milliseconds kLeastInterval(100);
constexpr int kWorkPerSave = 20;

// Guesses, for what has not been measured.
constexpr nanoseconds kCostPerByte(3);
constexpr nanoseconds kCostPerVariable(1000);

// A checkpoint that only saves replaying a journal is worth 100 kB/s of the store's bandwidth. But
// another build may not be able to replay it, so the journal never covers much.
constexpr std::chrono::microseconds kPatiencePerByte(10);
constexpr std::chrono::seconds kLongestPatience(10);

Clock::duration IntervalFor(Clock::duration cost) {
  return std::max<Clock::duration>(kLeastInterval, kWorkPerSave * cost);
}

// Whether the store is busy or the machine is says nothing of what a save takes.
nanoseconds ThreadTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + nanoseconds(time.tv_nsec);
}

Store::Role RoleOf(const Recorder::Snapshot& snapshot, bool persistent) {
  const v1::SessionInfo& info = snapshot.info;
  const bool finished = HasFinished(info);
  // One that has shards is taken up when a worker joins.
  const bool rests = finished || snapshot.head.shards() > 0;
  if (info.detached()) return rests ? Store::Role::kKept : Store::Role::kRunning;
  // With no --state nothing was promised to last, so abandoned solves keep no new ones out.
  const bool is_spare = persistent ? finished && !IsAwaited(info)
                                   : finished || info.state() == v1::SessionInfo::STATE_SUSPENDED;
  return is_spare ? Store::Role::kSpare : Store::Role::kKept;
}

}  // namespace

absl::StatusOr<std::vector<std::string>> Recorder::ReadParts(const std::string& prefix) {
  std::vector<std::string> parts;
  std::string current;
  const auto add = [&](const std::string& name, absl::string_view bytes) {
    if (std::exchange(current, name) != name) parts.emplace_back();
    parts.back().append(bytes.data(), bytes.size());
    return absl::OkStatus();
  };
  THALWEG_RETURN_IF_ERROR(store_.Read(key_, prefix, add));
  return parts;
}

absl::StatusOr<std::optional<Recorder::Snapshot>> Recorder::LoadSnapshot() {
  const absl::StatusOr<std::optional<Store::Entry>> found = store_.Find(key_);
  THALWEG_RETURN_IF_ERROR(found.status());
  const std::optional<Store::Entry>& entry = *found;
  if (!entry) return std::nullopt;
  Snapshot snapshot;
  THALWEG_RETURN_IF_ERROR(Decode("summary", entry->summary, snapshot.info));
  const absl::StatusOr<std::vector<std::string>> head = ReadParts(kHead);
  THALWEG_RETURN_IF_ERROR(head.status());
  THALWEG_RETURN_IF_ERROR(
      Decode(kHead, head->empty() ? "" : absl::string_view(head->front()), snapshot.head));
  return snapshot;
}

absl::Status Recorder::LoadRequest(v1::SolveRequest& request) {
  const absl::StatusOr<std::vector<std::string>> parts = ReadParts(kRequest);
  THALWEG_RETURN_IF_ERROR(parts.status());
  return Decode(kRequest, parts->empty() ? "" : absl::string_view(parts->front()), request);
}

absl::StatusOr<int> Recorder::LoadAttempts() {
  const absl::StatusOr<std::vector<std::string>> parts = ReadParts(kAttempts);
  THALWEG_RETURN_IF_ERROR(parts.status());
  int count = 0;
  return !parts->empty() && absl::SimpleAtoi(parts->front(), &count) ? std::clamp(count, 0, 100)
                                                                     : 0;
}

void Recorder::NoteAttempts(int count) {
  const std::optional<Store::Entry> entry = store_.Find(key_).value_or(std::nullopt);
  if (!entry) return;
  const std::string bytes = absl::StrCat(count);
  const Store::Change change{.role = Store::Role::kRunning,
                             .summary = entry->summary,
                             .erased = {kAttempts},
                             .parts = {{kAttempts, bytes}},
                             .fence = fence_};
  store_.Write(key_, change).IgnoreError();
}

absl::Status Recorder::LoadOrigin(Engine::Origin& origin) {
  THALWEG_RETURN_IF_ERROR(LoadRequest(origin.request));

  absl::StatusOr<std::vector<std::string>> parts = ReadParts(kLessons);
  THALWEG_RETURN_IF_ERROR(parts.status());
  for (const std::string& bytes : *parts)
    THALWEG_RETURN_IF_ERROR(Decode(kLessons, bytes, origin.lessons.emplace()));

  parts = ReadParts(kCheckpoint);
  THALWEG_RETURN_IF_ERROR(parts.status());
  for (const std::string& bytes : *parts) {
    THALWEG_RETURN_IF_ERROR(Decode(kCheckpoint, bytes, origin.checkpoint));
    checkpoint_bytes_ = std::ssize(bytes);
    checkpoint_interval_ = IntervalFor(checkpoint_bytes_ * kCostPerByte);
  }

  parts = ReadParts(kJournal);
  THALWEG_RETURN_IF_ERROR(parts.status());
  journals_ = std::ssize(*parts);
  for (const std::string& bytes : *parts) {
    const auto journal = std::make_shared<stored::Journal>();
    THALWEG_RETURN_IF_ERROR(Decode("journal", bytes, *journal));
    for (const auto& entry : journal->entries()) origin.answers.emplace_back(journal, &entry);
  }
  origin.answers.insert(origin.answers.end(), unsaved_.begin(), unsaved_.end());
  complete_ = true;  // The new engine asks again for any that were dropped.
  return absl::OkStatus();
}

// Those that `store_x` has made, unless they have had to make room already.
void Recorder::AddStoredPoints(const stored::Head& head, std::vector<std::string>& blobs) {
  for (const v1::ServerMessage& event : head.events()) {
    const std::string& name = (event.has_stage() ? event.stage() : event.result()).x().blob();
    if (name.empty()) continue;
    const Key blob{key_.owner, Key::Kind::kBlob, name};
    if (!store_.persistent() || store_.Find(blob).value_or(std::nullopt)) blobs.push_back(name);
  }
}

absl::Status Recorder::Write(Store::Change change, const Snapshot& snapshot) {
  stored::Head head = snapshot.head;
  for (const EventLog::Event& event : snapshot.events) *head.add_events() = *event;
  const std::string bytes = Encode(head);
  last_write_ = Clock::now();
  if (bytes.empty()) return StoreFailed("the results exceed 2 GB");
  change.role = RoleOf(snapshot, store_.persistent());
  change.fence = fence_;
  change.summary = Encode(snapshot.info);
  change.erased.emplace_back(kHead);
  if (snapshot.info.detached() && snapshot.info.state() != v1::SessionInfo::STATE_RUNNING) {
    change.erased.emplace_back(kAttempts);
  }
  change.parts.emplace_back(kHead, bytes);
  if (HasFinished(snapshot.info)) AddStoredPoints(head, change.uses);
  // A temporary store has no blobs, but empty records in their place tell it who uses them.
  for (const std::string& name : store_.persistent() ? std::vector<std::string>() : change.uses) {
    THALWEG_RETURN_IF_ERROR(store_.Write({key_.owner, Key::Kind::kBlob, name},
                                         {.creates = true, .role = Store::Role::kSpare}));
  }
  const absl::Status status = store_.Write(key_, change);
  metrics::ObserveSave(Clock::now() - last_write_, status.ok());
  THALWEG_RETURN_IF_ERROR(status);
  unsaved_ = {};
  unsaved_bytes_ = 0;
  return absl::OkStatus();
}

absl::Status Recorder::Create(const std::string& request, const std::optional<v1::Lessons>& lessons,
                              const Snapshot& snapshot, const Engine& engine) {
  Store::Change change{.creates = true, .parts = {{kRequest, request}}};
  const std::string encoded_lessons = lessons ? Encode(*lessons) : "";
  if (lessons) change.parts.emplace_back(kLessons, encoded_lessons);
  for (const auto& [name, blob] : engine.inputs().found()) change.uses.push_back(name);
  checkpoint_interval_ = IntervalFor(engine.dimension() * kCostPerVariable);
  return Write(std::move(change), snapshot);
}

void Recorder::Note(JournalEntry entry) {
  last_query_ = entry->answer().query_id();
  if (unsaved_bytes_ > kMostUnsaved && !journal_is_due()) {
    unsaved_ = {};
    unsaved_bytes_ = 0;
    complete_ = false;
  }
  if (!complete_) return;
  unsaved_bytes_ += entry->ByteSizeLong();
  unsaved_.push_back(std::move(entry));
}

void Recorder::WithdrawLastAnswer() {
  auto entry = std::make_shared<stored::Journal::Entry>();
  entry->mutable_answer()->set_query_id(last_query_);
  Note(std::move(entry));
}

Time Recorder::CheckpointDue(Time now, Clock::duration computed) const {
  using Duration = Clock::duration;
  const bool journalled = complete_ && last_query_ > 0;
  const Duration patience =
      journalled ? std::min<Duration>(checkpoint_bytes_ * kPatiencePerByte, kLongestPatience)
                 : Duration();
  return std::clamp(now + (checkpoint_interval_ - computed),
                    last_checkpoint_ + checkpoint_interval_,
                    last_checkpoint_ + std::max(checkpoint_interval_, patience));
}

bool Recorder::journal_is_due() const {
  return !unsaved_.empty() &&
         Clock::now() >=
             last_write_ + IntervalFor(static_cast<std::int64_t>(unsaved_bytes_) * kCostPerByte);
}

absl::Status Recorder::SaveCheckpoint(Engine& engine, const Snapshot& snapshot) {
  const nanoseconds start = ThreadTime();
  last_checkpoint_ = Clock::now();
  const std::string bytes = Encode(engine.Save());
  const absl::Status status = Write(
      {.erased = {kCheckpoint, kJournal, kAttempts}, .parts = {{kCheckpoint, bytes}}}, snapshot);
  checkpoint_bytes_ = std::ssize(bytes);
  checkpoint_interval_ =
      IntervalFor(std::max(ThreadTime() - start, checkpoint_bytes_ * kCostPerByte));
  complete_ |= status.ok();
  if (status.ok()) journals_ = 0;
  return status;
}

absl::Status Recorder::SaveJournal(const Snapshot& snapshot) {
  const v1::StopReason reason = snapshot.info.stop_reason();
  if (reason != v1::STOP_REASON_UNSPECIFIED && !CanResume(reason)) {
    return Write({.erased = {kRequest, kLessons, kCheckpoint, kJournal}}, snapshot);
  }
  if (unsaved_.empty()) return Write({}, snapshot);
  stored::Journal journal;
  for (const JournalEntry& entry : unsaved_) *journal.add_entries() = *entry;
  const std::string bytes = Encode(journal);
  THALWEG_RETURN_IF_ERROR(
      Write({.parts = {{absl::StrFormat("%s%012d", kJournal, journals_), bytes}}}, snapshot));
  ++journals_;
  return absl::OkStatus();
}

}  // namespace thalweg::server
