#include "core/oracles/evaluator.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/oracles/built_in.h"
#include "core/oracles/oracles.h"

namespace thalweg::core {

namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

void Extend(Vector& vector, const Vector& more) {
  vector.conservativeResize(vector.size() + more.size());
  vector.tail(more.size()) = more;
}

}  // namespace

std::string Evaluator::Part::Name() const {
  if (values == Oracle::kConstraint) return absl::StrCat("constraint ", index);
  return IsScalar() ? "the objective" : "the residuals";
}

bool Evaluator::IsNeeded(const Problem& problem) {
  return problem.HasResponses() || problem.GradientSource() == Oracle::kValue;
}

Evaluator::Evaluator(const Problem& problem, Oracles& oracles, Noise& noise)
    : problem_(problem), oracles_(oracles), noise_(noise) {
  std::optional<Oracle> source = problem.GradientSource();
  if (source == Oracle::kValue) source.reset();
  if (problem.HasResiduals()) {
    parts_.push_back({Oracle::kResiduals, source});
  } else if (!problem.objective) {
    parts_.push_back(
        {source == Oracle::kValueAndGradient ? *source : Oracle::kValue, source, 0, 1});
  }
  for (int k = 0; const NonlinearConstraint& constraint : problem.constraints) {
    const Index limits = std::max(constraint.lower.size(), constraint.upper.size());
    Part& part = parts_.emplace_back(Part{Oracle::kConstraint, {}, k++, limits > 1 ? limits : 0});
    if (constraint.has_jacobian) part.slopes = Oracle::kConstraintJacobian;
  }
  if (problem.TakesDifferences()) differences_.emplace(problem, noise);
}

Task<std::string> Evaluator::Run(const Call& call) {
  Sample& at = *call.sample;
  const bool values = call.oracle != Oracle::kGradient;
  const bool slopes = call.oracle != Oracle::kValue;
  AddCalls(at.x, values, slopes);
  Response differenced;
  if (slopes && differences_) {
    Vector centre;
    for (const Part& part : parts_) {
      if (!values && !part.slopes) Extend(centre, part.latest);
    }
    differenced = co_await differences_->Take(*this, at.x, std::move(centre));
    if (differenced.size() == 0) co_return "the value is not finite";
    if (!differenced.slopes.allFinite()) co_return "the values beside it are not finite";
  } else {
    co_await Ask({}, {});
  }
  for (Part& part : parts_) {
    if (differenced.size() > 0 && !part.slopes) continue;
    const bool finite = co_await Admit(part, part.latest);
    if (!finite) co_return absl::StrCat("the value of ", part.Name(), " is not finite");
  }
  std::string fault;
  if (slopes) {
    co_await Compose(differenced, at, fault);
  } else if (const Part& own = parts_[0]; own.IsScalar()) {
    at.value = own.latest[0];
    at.gradient.setZero(at.x.size());
    Vector scratch;
    CompleteEvaluation(problem_, at, scratch);
  } else {
    at.value = own.latest.squaredNorm() / 2;
    at.responses = std::make_shared<Responses>(Responses{.residuals = {own.latest}});
  }
  co_return fault;
}

// Those that finite differences do not make themselves.
void Evaluator::AddCalls(const Vector& x, bool values, bool slopes) {
  query_.clear();
  for (Part& part : parts_) {
    if (values && (part.slopes || !slopes)) AddValueCall(part, {{part.values, &x}}, part.latest);
    if (!slopes || !part.slopes) continue;
    if (part.slopes != part.values) query_.push_back({{*part.slopes, &x}});
    query_.back().vector = &part.derivative;
    if (part.values == Oracle::kConstraint) query_.back().indices = {&part.index, 1};
  }
}

void Evaluator::AddValueCall(const Part& part, RemoteCall call, Vector& reply) {
  if (part.IsScalar()) {
    reply.resize(1);
    call.value = reply.data();
  } else {
    call.vector = &reply;
  }
  if (part.values == Oracle::kConstraint) call.indices = {&part.index, 1};
  query_.push_back(call);
}

Task<std::vector<Vector>> Evaluator::Ask(std::span<const Vector> bases,
                                         std::span<const Variation> points) {
  std::vector<Part*> differenced;
  for (Part& part : parts_) {
    if (!part.slopes) differenced.push_back(&part);
  }
  std::vector<Vector> replies(points.size() * differenced.size());
  for (auto reply = replies.begin(); const Variation& point : points) {
    for (const Part* part : differenced) AddValueCall(*part, {{part->values}, {}, point}, *reply++);
  }
  if (!query_.empty()) co_await oracles_.Send(std::exchange(query_, {}), bases);

  std::vector<Vector> values(points.size());
  for (auto reply = replies.begin(); Vector & stacked : values) {
    bool whole = true;
    for (Part* part : differenced) {
      const bool finite = co_await Admit(*part, *reply);
      whole = whole && finite;
      Extend(stacked, *reply++);
    }
    if (!whole) stacked.resize(0);
  }
  co_return values;
}

// False for a run that has failed. The first that has not settles the length.
Task<bool> Evaluator::Admit(Part& part, const Vector& reply) {
  if (!IsFinite(reply)) co_return false;
  if (part.rows > 0 && reply.size() != part.rows) {
    co_await oracles_.Reject(absl::StrCat("the value of ", part.Name(), " has length ",
                                          reply.size(), ", not ", part.rows));
  }
  part.rows = reply.size();
  Index rows = 0;
  for (const Part& each : parts_) rows += each.IsScalar() ? 0 : each.rows;
  if (part.rows == 0 || rows * problem_.x0.size() > kMostJacobianEntries) {
    co_await oracles_.Reject(absl::StrCat("the value of ", part.Name(), " has length ", part.rows,
                                          ", but the Jacobians must have from 1 to ",
                                          kMostJacobianEntries, " entries in all"));
  }
  co_return true;
}

Task<Done> Evaluator::Compose(const Response& differenced, Sample& at, std::string& fault) {
  const Index n = at.x.size();
  Responses responses;
  Index row = 0;
  for (const Part& part : parts_) {
    Response response;
    if (part.slopes) {
      if (part.derivative.size() != part.rows * n) {
        co_await oracles_.Reject(absl::StrCat("the derivative of ", part.Name(), " has ",
                                              part.derivative.size(), " entries, not ", part.rows,
                                              " times ", n));
      }
      if (!IsFinite(part.derivative)) {
        fault = absl::StrCat("the derivative of ", part.Name(), " is not finite");
        co_return Done{};
      }
      response = {part.latest, Eigen::Map<const RowMajor>(part.derivative.data(), part.rows, n),
                  Vector::Zero(part.rows), Vector::Zero(n)};
    } else {
      response = differenced.Rows(std::exchange(row, row + part.rows), part.rows);
    }
    if (part.values == Oracle::kConstraint) {
      AddConstraint(part, response, responses);
    } else {
      SetObjective(part, std::move(response), responses, at);
    }
  }
  at.is_rough = differences_ && differences_->was_forward();
  if (problem_.objective) {
    at.gradient.resize(n);
    at.value = problem_.objective->Evaluate(at.x, at.gradient);
  }
  if (problem_.HasResponses()) at.responses = std::make_shared<Responses>(std::move(responses));
  co_return Done{};
}

void Evaluator::SetObjective(const Part& part, Response response, Responses& responses,
                             Sample& at) {
  // The derivative of f by the values.
  const Vector weights = part.IsScalar() ? Vector::Ones(1) : response.values;
  at.value = part.IsScalar() ? response.values[0] : response.values.squaredNorm() / 2;
  at.gradient = response.slopes.transpose() * weights;
  at.gradient_error = 0;
  if (!part.slopes && differences_) {
    Vector doubts = response.Doubts(weights);
    double noise = Norm(weights.cwiseProduct(response.noise));
    if (!part.IsScalar()) {
      doubts += (response.noise.asDiagonal() * response.slopes).colwise().norm().transpose();
      noise += Norm(response.noise.cwiseAbs2());
    }
    at.gradient_error = Norm(doubts);
    noise_.ShareGradientError(doubts);
    noise_.NoteMeasured(differences_->is_noisy() ? problem_.remote_weight * noise : 0,
                        differences_->share());
  }
  if (!part.IsScalar()) responses.residuals = std::move(response);
  Vector scratch;
  CompleteEvaluation(problem_, at, scratch);
}

void Evaluator::AddConstraint(const Part& part, const Response& response,
                              Responses& responses) const {
  const NonlinearConstraint& limits = problem_.constraints[part.index];
  responses.constraints.Append(response);
  Extend(responses.lower, limits.lower.replicate(part.rows / limits.lower.size(), 1));
  Extend(responses.upper, limits.upper.replicate(part.rows / limits.upper.size(), 1));
}

void Evaluator::Visit(Archive& archive) {
  if (differences_) archive.Field("differences", *differences_);
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    if (!parts_[k].IsScalar()) archive.Field(absl::StrCat("rows.", k), parts_[k].rows);
  }
}

}  // namespace thalweg::core
