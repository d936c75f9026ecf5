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

// From so many variables, the first run comes alone, to show whether the others are worth making.
constexpr Index kManyRuns = 100;

const SparseRows* IfDeclared(const SparseRows& pattern) {
  return pattern.rows() > 0 ? &pattern : nullptr;
}

// The first entry that is not 0 and not in the pattern, as words.
std::string FindStray(const SparseRows& slopes, const SparseRows& pattern) {
  for (Index i = 0; i < slopes.rows(); ++i) {
    SparseRows::InnerIterator allowed(pattern, i);
    for (SparseRows::InnerIterator entry(slopes, i); entry; ++entry) {
      while (allowed && allowed.col() < entry.col()) ++allowed;
      if (entry.value() != 0 && !(allowed && allowed.col() == entry.col()))
        return absl::StrCat("row ", i, " and column ", entry.col());
    }
  }
  return "";
}

}  // namespace

SparseRows Evaluator::Part::Pattern() const {
  if (rows == pattern->rows()) return *pattern;
  SparseRows twice(rows, pattern->rows());
  twice.reserve(Eigen::VectorXi::Ones(rows));
  for (Index i = 0; i < rows; ++i) twice.insert(i, i / 2) = 1;
  return twice * *pattern;
}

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
    parts_.push_back({Oracle::kResiduals, source, 0, 0, IfDeclared(problem.residual_pattern)});
  } else if (!problem.objective) {
    parts_.push_back(
        {source == Oracle::kValueAndGradient ? *source : Oracle::kValue, source, 0, 1});
  }
  for (int k = 0; const NonlinearConstraint& constraint : problem.constraints) {
    const Index limits = std::max(constraint.lower.size(), constraint.upper.size());
    const Index rows = std::max(limits > 1 ? limits : 0, constraint.pattern.rows());
    Part& part = parts_.emplace_back(
        Part{Oracle::kConstraint, {}, k++, rows, IfDeclared(constraint.pattern)});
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
    differenced = co_await TakeDifferences(*differences_, at.x, values);
    if (differenced.size() == 0) co_return "the value is not finite";
    if (differenced.slopes.rows() == 0 || !differenced.slopes.coeffs().allFinite())
      co_return "the values beside it are not finite";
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
  } else {
    SetValue(parts_[0].latest, at);
  }
  co_return fault;
}

void Evaluator::SetValue(const Vector& values, Sample& at) const {
  if (parts_[0].IsScalar()) {
    at.value = values[0];
    at.gradient.setZero(at.x.size());
    Vector scratch;
    CompleteEvaluation(problem_, at, scratch);
  } else {
    Responses responses{.residuals = {values}};
    problem_.residual_loss.Apply(responses.residuals);
    at.value = responses.residuals.values.squaredNorm() / 2;
    at.responses = std::make_shared<Responses>(std::move(responses));
  }
}

bool Evaluator::Glimpse(const RemoteCall& call, std::span<const Vector> bases, const Vector& values,
                        Sample& at) const {
  const Part& own = parts_[0];
  if (call.oracle != own.values || !IsOnObjective(call.oracle) || !IsFinite(values)) return false;
  const std::optional<Variation>& varied = call.variation;
  const bool is_here = varied ? varied->value == at.x[varied->index] && bases[varied->base] == at.x
                              : *call.input == at.x;
  const bool is_whole =
      own.rows > 0 ? values.size() == own.rows : CheckLength(own, values.size()).empty();
  if (!is_here || !is_whole) return false;
  SetValue(values, at);
  at.gradient = {};
  at.responses.reset();
  return true;
}

// `values` says whether those at x have yet to be asked.
Task<Response> Evaluator::TakeDifferences(FiniteDifferences& differences, const Vector& x,
                                          bool values) {
  Vector centre;
  for (const Part& part : parts_) {
    if (!values && !part.slopes) centre = Joined(centre, part.latest);
  }
  const bool groups = problem_.GroupsDifferences();
  const auto is_open = [](const Part& part) { return part.rows == 0 && !part.slopes; };
  if (const std::string fault = CheckRoom(); !fault.empty()) co_await oracles_.Reject(fault);
  if (std::ranges::any_of(parts_, is_open) && (groups || x.size() > kManyRuns)) {
    const std::span base(&x, 1);
    const std::vector<Variation> itself(1, {0, 0, x[0]});
    // As in a difference, a run that fails is made once more.
    for (int tries = 0; tries < 2 && centre.size() == 0; ++tries) {
      std::vector<Vector> answers = co_await Ask(base, itself);
      centre = std::move(answers[0]);
    }
    if (centre.size() == 0) co_return Response();
  }
  if (groups && !grouping_) {
    SparseRows pattern;
    for (const Part& part : parts_) {
      if (!part.slopes) pattern = Stack(pattern, part.Pattern());
    }
    grouping_.emplace(pattern);
  }
  co_return co_await differences.Take(*this, x, std::move(centre),
                                      grouping_ ? &*grouping_ : nullptr);
}

// Those that finite differences do not make themselves.
void Evaluator::AddCalls(const Vector& x, bool values, bool slopes) {
  query_.clear();
  for (Part& part : parts_) {
    if (values && (part.slopes || !slopes)) AddValueCall(part, {{part.values, &x}}, part.latest);
    if (!slopes || !part.slopes) continue;
    if (part.slopes != part.values) query_.push_back({{*part.slopes, &x}});
    query_.back().vector = &part.derivative;
    if (!part.IsScalar()) query_.back().matrix = &part.sparse;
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
      stacked = Joined(stacked, *reply++);
    }
    if (!whole) stacked.resize(0);
  }
  co_return values;
}

// False for a run that has failed. The first that has not settles the length.
Task<bool> Evaluator::Admit(Part& part, const Vector& reply) {
  if (!IsFinite(reply)) co_return false;
  if (part.rows > 0 && reply.size() == part.rows) co_return true;
  std::string fault = CheckLength(part, reply.size());
  part.rows = reply.size();
  if (fault.empty()) fault = CheckRoom();
  if (!fault.empty()) co_await oracles_.Reject(std::move(fault));
  co_return true;
}

// These three give the fault, if there is one.
std::string Evaluator::CheckLength(const Part& part, Index length) const {
  std::string found = absl::StrCat("the value of ", part.Name(), " has length ", length);
  if (part.rows > 0) return absl::StrCat(found, ", not ", part.rows);
  if (length == 0) return found;
  if (part.values != Oracle::kResiduals) return "";
  const Index sigmas = problem_.residual_loss.sigma.size();
  const Index declared = std::max(sigmas > 1 ? sigmas : 0, problem_.residual_pattern.rows());
  const Index parts = std::ranges::any_of(oracles_.query(), &RemoteCall::is_complex) ? 2 : 1;
  if (declared == 0 || declared * parts == length) return "";
  return absl::StrCat("there are ", length / parts, " residuals, but ",
                      sigmas > 1 ? "sigma" : "the sparsity pattern", " is for ", declared);
}

std::string Evaluator::CheckRoom() const {
  const bool groups = problem_.GroupsDifferences();
  Index entries = 0;
  Index rows = 0;
  for (const Part& part : parts_) {
    if (part.IsScalar()) continue;
    const Index differenced = groups && !part.slopes
                                  ? part.pattern->nonZeros() * (part.rows / part.pattern->rows())
                                  : part.rows * problem_.x0.size();
    entries += std::max(
        part.rows, part.slopes ? part.derivative.size() + part.sparse.nonZeros() : differenced);
    rows += part.rows;
  }
  if (entries + rows <= problem_.most_jacobian_entries) return "";
  return absl::StrCat("the Jacobians have ", entries, " entries and ", rows,
                      " rows, but the server's --max-solve-memory has room for ",
                      problem_.most_jacobian_entries,
                      " in all; if most are 0, give a sparse Jacobian or its pattern");
}

std::string Evaluator::ReadSlopes(const Part& part, SparseRows& slopes) const {
  const Index n = problem_.x0.size();
  const std::string name = "the derivative of " + part.Name();
  if (part.sparse.rows() == 0 && part.derivative.size() != part.rows * n)
    return absl::StrCat(name, " has ", part.derivative.size(), " entries, not ", part.rows,
                        " times ", n);
  if (std::string fault = CheckRoom(); !fault.empty()) return fault;
  slopes = part.sparse.rows() > 0
               ? part.sparse
               : ToSparse(Eigen::Map<const RowMajor>(part.derivative.data(), part.rows, n));
  if (slopes.rows() != part.rows || slopes.cols() != n)
    return absl::StrCat(name, " is ", slopes.rows(), " by ", slopes.cols(), ", not ", part.rows,
                        " by ", n);
  const std::string stray = part.pattern != nullptr && slopes.coeffs().allFinite()
                                ? FindStray(slopes, part.Pattern())
                                : "";
  return stray.empty()
             ? ""
             : absl::StrCat(name, " has an entry in ", stray, ", outside its sparsity pattern");
}

Task<Done> Evaluator::Compose(const Response& differenced, Sample& at, std::string& fault) {
  const Index n = at.x.size();
  Responses responses;
  Index row = 0;
  for (const Part& part : parts_) {
    Response response;
    if (part.slopes) {
      response = {part.latest, {}, Vector::Zero(part.rows), Vector::Zero(n)};
      if (const std::string wrong = ReadSlopes(part, response.slopes); !wrong.empty())
        co_await oracles_.Reject(wrong);
      if (!IsFinite(part.derivative) || !response.slopes.coeffs().allFinite()) {
        fault = absl::StrCat("the derivative of ", part.Name(), " is not finite");
        co_return Done{};
      }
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
  if (!part.IsScalar()) problem_.residual_loss.Apply(response);
  // The derivative of f by the values.
  const Vector weights = part.IsScalar() ? Vector::Ones(1) : response.values;
  at.value = part.IsScalar() ? response.values[0] : response.values.squaredNorm() / 2;
  at.gradient = response.slopes.transpose() * weights;
  at.gradient_error = 0;
  if (!part.slopes && differences_) {
    Vector doubts = response.Doubts(weights);
    double noise = Norm(weights.cwiseProduct(response.noise));
    if (!part.IsScalar()) {
      doubts += (response.slopes.cwiseAbs2().transpose() * response.noise.cwiseAbs2()).cwiseSqrt();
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
  const auto each = [&](const Vector& own) { return own.replicate(part.rows / own.size(), 1); };
  responses.lower = Joined(responses.lower, each(limits.lower));
  responses.upper = Joined(responses.upper, each(limits.upper));
}

void Evaluator::Visit(Archive& archive) {
  if (differences_) archive.Field("differences", *differences_);
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    if (!parts_[k].IsScalar()) archive.Field(absl::StrCat("rows.", k), parts_[k].rows);
  }
}

}  // namespace thalweg::core
