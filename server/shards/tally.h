#ifndef THALWEG_SERVER_SHARDS_TALLY_H_
#define THALWEG_SERVER_SHARDS_TALLY_H_

#include <cstdint>
#include <vector>

#include "server/shards/crew.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// The shards' answers to one question.
class Tally {
 public:
  Tally(Crew::Open question, int shards, std::int64_t dimension)
      : question_(std::move(question)), answers_(shards), missing_(shards), dimension_(dimension) {}

  // Once for each shard. Returns whether it was the last.
  bool Add(int shard, v1::Answer answer);

  // Added in the order of the shards, so that the order of arrival changes no bit. If they cannot
  // be added, it has an `error` that names the shard.
  v1::Answer Sum() const;

 private:
  absl::Status AddReplies(int call, v1::Reply& sum) const;

  Crew::Open question_;
  std::vector<v1::Answer> answers_;
  int missing_;
  std::int64_t dimension_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SHARDS_TALLY_H_
