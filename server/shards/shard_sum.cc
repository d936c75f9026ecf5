#include "server/shards/shard_sum.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/problem/problem.h"
#include "proto/codec.h"

namespace thalweg::server {

namespace {

absl::Status Misfit(int shard, absl::string_view detail) {
  return absl::InvalidArgumentError(absl::StrCat("the answer of shard ", shard, " ", detail));
}

}  // namespace

bool ShardSum::Add(Share share) {
  answers_[share.shard] = std::move(share.answer);
  return --missing_ == 0;
}

absl::Status ShardSum::AddReplies(int call, v1::Reply& sum) const {
  const v1::Call& asked = question_->query.calls(call);
  const int shards = static_cast<int>(answers_.size());
  if (asked.oracle() == v1::ORACLE_VALUE || asked.oracle() == v1::ORACLE_VALUE_AND_GRADIENT) {
    for (int shard = 0; shard < shards; ++shard) {
      const v1::Reply& reply = answers_[shard].replies(call);
      if (!reply.has_value()) return Misfit(shard, "has no `value`");
      sum.set_value(sum.value() + reply.value());
    }
    // Outside the domain the gradient does not matter, and may be missing.
    if (asked.oracle() == v1::ORACLE_VALUE || !std::isfinite(sum.value())) return absl::OkStatus();
  }
  const std::int64_t length = core::ReplyLength(static_cast<core::Oracle>(asked.oracle()),
                                                dimension_, asked.indices_size());
  Eigen::VectorXd total = Eigen::VectorXd::Zero(length);
  Eigen::VectorXd term;
  for (int shard = 0; shard < shards; ++shard) {
    const absl::Status status = codec::Decode(answers_[shard].replies(call).vector(), term, length);
    if (!status.ok()) return Misfit(shard, absl::StrCat("has a bad vector: ", status.message()));
    if (term.size() != length) {
      return Misfit(shard, absl::StrCat("has a vector of length ", term.size(), ", not ", length));
    }
    total += term;
  }
  codec::Encode(total, codec::Encoding::kFloat64, *sum.mutable_vector());
  return absl::OkStatus();
}

v1::Answer ShardSum::Total() const {
  const int calls = question_->query.calls_size();
  absl::Status status;
  for (int shard = 0; const v1::Answer& answer : answers_) {
    if (answer.replies_size() != calls) {
      status.Update(
          Misfit(shard, absl::StrCat("has ", answer.replies_size(), " replies, not ", calls)));
    }
    ++shard;
  }
  v1::Answer sum;
  sum.set_query_id(question_->query.id());
  for (int call = 0; call < calls && status.ok(); ++call) {
    status = AddReplies(call, *sum.add_replies());
  }
  if (!status.ok()) sum.set_error(std::string(status.message()));
  return sum;
}

}  // namespace thalweg::server
