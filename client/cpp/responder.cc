#include "client/cpp/responder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "proto/codec.h"

namespace thalweg::internal {

namespace {

bool FitsFloats(const Vector& v) { return v.cast<float>().cast<double>() == v; }

// Clearing a reply would free its vector, and the pages of a long one are dear to get again.
void MakeBlank(v1::Answer& answer, int replies) {
  v1::Answer blank;
  for (int i = 0; i < replies; ++i) {
    v1::Reply& reply = *blank.add_replies();
    if (i >= answer.replies_size() || !answer.replies(i).has_vector()) continue;
    reply.mutable_vector()->Swap(answer.mutable_replies(i)->mutable_vector());
    reply.mutable_vector()->Clear();
  }
  answer = std::move(blank);
}

}  // namespace

Responder::Responder(const Objective& fun, const Options& options, const v1::Opened& opened)
    : runner_(fun, options), dimension_(opened.dimension()), float32_(opened.float32()) {
  if (const auto* own = std::get_if<CustomSet>(&options.constraint)) set_ = *own;
  if (const auto* own = std::get_if<CustomPenalty>(&options.penalty)) penalty_ = *own;
}

bool Responder::has_oracles() const {
  return runner_.has_oracles() || set_.project || set_.lmo || set_.bregman || set_.separate ||
         penalty_.prox;
}

bool Responder::Respond(const v1::Query& query, v1::Answer& answer, Courier& courier) {
  MakeBlank(answer, query.calls_size());
  answer.set_query_id(query.id());
  outputs_.resize(query.calls_size());
  for (int i = 0; i < query.calls_size(); ++i) {
    if (query.calls(i).oracle() != v1::ORACLE_VALUE_AND_GRADIENT) outputs_[i].resize(0);
  }
  TakeStored(query, answer);
  Batch batch(query, answer, courier);
  try {
    if (runner_.has_workers()) RunSideBySide(query, answer, batch);
    if (!batch.is_withdrawn()) RunInTurn(query, answer, batch);
  } catch (...) {
    batch.Abandon();
    throw;
  }
  return !batch.is_withdrawn();
}

void Responder::TakeStored(const v1::Query& query, v1::Answer& answer) {
  sources_.assign(query.calls_size(), Source::kNoneYet);
  for (const auto& [position, reply] : query.partial().replies()) {
    if (position >= sources_.size()) continue;
    sources_[position] = Source::kServer;
    *answer.mutable_replies(static_cast<int>(position)) = reply;
    if (!codec::Decode(reply.vector(), outputs_[position], dimension_).ok())
      outputs_[position].resize(0);
  }
}

void Responder::RunInTurn(const v1::Query& query, v1::Answer& answer, Batch& batch) {
  std::vector<int> run;
  Clock::time_point start = Clock::now();
  for (int i = 0; i < query.calls_size(); ++i) {
    if (sources_[i] == Source::kServer) continue;
    const v1::Call& call = query.calls(i);
    v1::Reply& reply = *answer.mutable_replies(i);
    Vector& output = outputs_[i];
    const Vector* input = nullptr;
    if (!call.has_result_of()) {
      if (ReadInput(query, call)) input = &input_;
    } else if (std::cmp_less(call.result_of(), i)) {
      input = &outputs_[call.result_of()];
      const double value = answer.replies(static_cast<int>(call.result_of())).value();
      if (input->size() != dimension_ || !input->allFinite() || !std::isfinite(value)) {
        output.resize(0);
        continue;
      }
    }
    const bool ready = sources_[i] == Source::kWorker;
    if (input != nullptr && !ready) {
      if (!run.empty() && *input != previous_) {
        if (!batch.EndRun(std::exchange(run, {}), Clock::now() - start)) return;
        start = Clock::now();
      }
      if (i + 1 < query.calls_size()) previous_ = *input;
      run.push_back(i);
    }
    if (input == nullptr ||
        !(AskSet(call, *input, output) || AskPenalty(call, *input, output, reply) ||
          Run(call, AsObjectiveSees(call, input), ready, output, reply))) {
      answer.set_error(absl::StrCat("the client cannot make call ", i, " of query ", query.id()));
      return;
    }
    if (!ready) WriteVector(output, reply);
  }
}

void Responder::WriteVector(const Vector& output, v1::Reply& reply) const {
  if (output.size() == 0) return;
  const bool halves = float32_ && FitsFloats(output);
  codec::Encode(output, halves ? codec::Encoding::kFloat32 : codec::Encoding::kFloat64,
                *reply.mutable_vector());
}

void Responder::RunSideBySide(const v1::Query& query, v1::Answer& answer, Batch& batch) {
  std::vector<Runner::Run> runs;
  for (int i = 0; i < query.calls_size(); ++i) {
    const v1::Call& call = query.calls(i);
    if (sources_[i] == Source::kServer || !Runner::Takes(call.oracle()) || call.has_result_of() ||
        !ReadInput(query, call))
      continue;
    const Vector& x = AsObjectiveSees(call, &input_);
    // The server keeps the calls at one point together.
    if (runs.empty() || runs.back().x != x) runs.push_back({x});
    runs.back().jobs.push_back({&call, &outputs_[i], answer.mutable_replies(i)});
  }
  runner_.MakeSideBySide(runs, [&](const Runner::Run& run, Clock::duration work) {
    std::vector<int> positions;
    for (const Runner::Job& job : run.jobs) {
      if (!job.done) continue;
      WriteVector(*job.output, *job.reply);
      sources_[positions.emplace_back(job.output - outputs_.data())] = Source::kWorker;
    }
    return batch.EndRun(positions, work);
  });
}

const Vector& Responder::AsObjectiveSees(const v1::Call& call, const Vector* x) {
  if (!float32_ || !call.vector().float32().empty()) return *x;
  return input_ = x->cast<float>().cast<double>();
}

bool Responder::ReadInput(const v1::Query& query, const v1::Call& call) {
  if (!call.has_variation()) {
    return codec::Decode(call.vector(), input_).ok() && input_.size() == dimension_;
  }
  const v1::Variation& variation = call.variation();
  const bool sound = std::cmp_less(variation.base(), query.bases_size()) &&
                     codec::Decode(query.bases(static_cast<int>(variation.base())), input_).ok() &&
                     input_.size() == dimension_ && variation.index() >= 0 &&
                     variation.index() < dimension_;
  if (sound) input_[variation.index()] = variation.value();
  return sound;
}

bool Responder::AskSet(const v1::Call& call, const Vector& v, Vector& output) const {
  const v1::Oracle oracle = call.oracle();
  if (oracle == v1::ORACLE_PROJECTION && set_.project) {
    output = set_.project(v);
  } else if (oracle == v1::ORACLE_LINEAR_MINIMIZATION && set_.lmo) {
    output = set_.lmo(v);
  } else if (oracle == v1::ORACLE_BREGMAN_STEP && set_.bregman) {
    Vector direction;
    if (!codec::Decode(call.direction(), direction).ok() || direction.size() != dimension_) {
      return false;
    }
    output = set_.bregman(v, direction, call.step());
  } else if (oracle == v1::ORACLE_SEPARATION && set_.separate) {
    output = set_.separate(v).value_or(Vector());
  } else {
    return false;
  }
  return true;
}

bool Responder::AskPenalty(const v1::Call& call, const Vector& v, Vector& output,
                           v1::Reply& reply) const {
  if (call.oracle() == v1::ORACLE_PROX && penalty_.prox) {
    output = penalty_.prox(v, call.step());
    reply.set_value(output.size() == dimension_ ? penalty_.value(output) : std::nan(""));
  } else if (call.oracle() == v1::ORACLE_PENALTY_VALUE && penalty_.value) {
    reply.set_value(penalty_.value(v));
  } else {
    return false;
  }
  return true;
}

// The server does not repeat a point, but it cannot know where a step taken here will land.
bool Responder::Run(const v1::Call& call, const Vector& x, bool ready, Vector& output,
                    v1::Reply& reply) {
  const bool remembers = call.oracle() == v1::ORACLE_VALUE_AND_GRADIENT &&
                         (penalty_.prox || set_.project || set_.bregman);
  const auto known = remembers && call.has_result_of()
                         ? std::ranges::find(recent_, x, &Evaluation::x)
                         : recent_.end();
  if (known != recent_.end()) {
    reply.set_value(known->value);
    reply.set_reused(true);
    output = known->gradient;
    std::rotate(recent_.begin(), known, known + 1);
    return true;
  }
  if (!ready && !runner_.Make(call, x, output, reply)) return false;
  if (!remembers) return true;
  recent_.push_front({x, reply.value(), output});
  const Eigen::Index remembered = std::clamp<Eigen::Index>(1024 / dimension_, 4, 64);
  if (std::cmp_greater(recent_.size(), remembered)) recent_.pop_back();
  return true;
}

}  // namespace thalweg::internal
