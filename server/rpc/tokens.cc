#include "server/rpc/tokens.h"

#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "proto/digest.h"

namespace thalweg::server {

namespace {

constexpr std::size_t kShortestToken = 16;

std::string DigestOf(absl::string_view token) {
  codec::Digest digest;
  digest.Add(token);
  return digest.Finish();
}

}  // namespace

absl::Status Tokens::Follow(const std::string& path) {
  return watch_.Start({{"--tokens", path}},
                      [this, path](const auto& texts) { return Take(path, texts[0]); });
}

// An error names the line, and never shows it.
absl::Status Tokens::Take(const std::string& path, absl::string_view text) {
  Users users;
  int number = 0;
  for (const absl::string_view line :
       absl::StrSplit(absl::StripPrefix(text, "\xEF\xBB\xBF"), '\n')) {
    const auto fault = [&, place = ++number](absl::string_view detail) {
      return absl::InvalidArgumentError(absl::StrCat("--tokens ", path, ":", place, ": ", detail));
    };
    const std::vector<absl::string_view> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty() || words[0][0] == '#') continue;
    if (words.size() != 2) return fault("expected a user and a token");
    if (words[1].size() < kShortestToken) return fault("a token needs at least 16 characters");
    if (!users.emplace(DigestOf(words[1]), std::make_shared<std::string>(words[0])).second) {
      return fault("this token is listed twice");
    }
  }
  const ScopedLock lock(mutex_);
  // Later on, this is how the last token is removed.
  if (!std::exchange(has_begun_, true) && users.empty()) {
    return absl::InvalidArgumentError(absl::StrCat("--tokens ", path, " has no token"));
  }
  // The calls of a line that has stayed go on.
  for (auto& [digest, user] : users) {
    const auto before = users_.find(digest);
    if (before != users_.end() && *before->second == *user) user = before->second;
  }
  users_ = std::move(users);
  return absl::OkStatus();
}

Caller Tokens::Identify(absl::string_view authorization) const {
  constexpr absl::string_view kScheme = "bearer ";
  if (!absl::StartsWithIgnoreCase(authorization, kScheme)) {
    return Caller(Unauthenticated("this server needs a token"));
  }
  const std::string digest = DigestOf(authorization.substr(kScheme.size()));
  const ScopedLock lock(mutex_);
  const auto found = users_.find(digest);
  return found != users_.end() ? Caller(found->second)
                               : Caller(Unauthenticated("the token is not valid"));
}

}  // namespace thalweg::server
