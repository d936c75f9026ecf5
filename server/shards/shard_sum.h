#ifndef THALWEG_SERVER_SHARDS_SHARD_SUM_H_
#define THALWEG_SERVER_SHARDS_SHARD_SUM_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// A query for shards. Two with the same ticket ask the same, whichever replica made them.
struct Question {
  v1::Query query;
  std::uint64_t ticket = 0;
};

// One shard's answer to it.
struct Share {
  int shard = 0;
  v1::Answer answer;
};

// The shards' answers to one question.
class ShardSum {
 public:
  ShardSum(std::shared_ptr<const Question> question, int shards, std::int64_t dimension)
      : question_(std::move(question)), answers_(shards), missing_(shards), dimension_(dimension) {}

  const v1::Query& query() const { return question_->query; }

  // Once for each shard. Returns whether it was the last.
  bool Add(Share share);

  // Added in the order of the shards, so that the order of arrival changes no bit. If they cannot
  // be added, it has an `error` that names the shard.
  v1::Answer Total() const;

 private:
  absl::Status AddReplies(int call, v1::Reply& sum) const;

  std::shared_ptr<const Question> question_;
  std::vector<v1::Answer> answers_;
  int missing_;
  std::int64_t dimension_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SHARDS_SHARD_SUM_H_
