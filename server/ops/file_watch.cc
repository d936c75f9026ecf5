#include "server/ops/file_watch.h"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "proto/digest.h"
#include "proto/files.h"
#include "server/ops/guard.h"
#include "server/ops/log.h"
#include "server/runtime/clock.h"

namespace thalweg::server {

namespace {

constexpr std::chrono::milliseconds kBetweenLooks(500);

// It tells one state of the files from another, and keeps none of their secrets.
std::string Edition(const absl::StatusOr<std::vector<std::string>>& texts) {
  if (!texts.ok()) return texts.status().ToString();
  codec::Digest digest;
  for (const std::string& text : *texts) digest.Add(text);
  return digest.Finish();
}

}  // namespace

absl::Status FileWatch::Start(std::vector<File> files, Take take) {
  files_ = std::move(files);
  take_ = std::move(take);
  const absl::StatusOr<std::vector<std::string>> texts = Read();
  THALWEG_RETURN_IF_ERROR(texts.status());
  THALWEG_RETURN_IF_ERROR(take_(*texts));
  // A pipe gives its text only once.
  if (std::ranges::all_of(
          files_, [](const File& own) { return std::filesystem::is_regular_file(own.path); })) {
    thread_ = std::jthread(
        [this, edition = Edition(texts)](const std::stop_token& stop) { Follow(stop, edition); });
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> FileWatch::Read() const {
  std::vector<std::string> texts;
  for (const File& file : files_)
    THALWEG_RETURN_IF_ERROR(codec::ReadFile(file.flag, file.path, texts.emplace_back()));
  return texts;
}

// A change counts once two looks agree, so that nothing is taken while it is being written.
void FileWatch::Follow(const std::stop_token& stop, std::string taken) const {
  for (std::string seen = taken; Sleep(stop, kBetweenLooks);) {
    const absl::Status status = Guard([&] {
      const absl::StatusOr<std::vector<std::string>> texts = Read();
      const std::string edition = Edition(texts);
      if (std::exchange(seen, edition) != edition || std::exchange(taken, edition) == edition) {
        return absl::OkStatus();
      }
      THALWEG_RETURN_IF_ERROR(texts.ok() ? take_(*texts) : texts.status());
      Log(Level::kInfo, "reloaded", absl::StrCat("has read ", files_.front().flag, " again"));
      return absl::OkStatus();
    });
    if (!status.ok()) {
      Log(Level::kError, "not_reloaded",
          absl::StrCat("goes on with what it had read before: ", status.message()));
    }
  }
}

}  // namespace thalweg::server
