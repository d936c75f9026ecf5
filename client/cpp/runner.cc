#include "client/cpp/runner.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <functional>
#include <numeric>
#include <thread>
#include <utility>

namespace thalweg::internal {

namespace {

// The call's indices, where none stands for all `count`.
std::vector<int> Indices(const v1::Call& call, std::int64_t count) {
  std::vector<int> indices(call.indices().begin(), call.indices().end());
  if (indices.empty()) {
    indices.resize(count);
    std::iota(indices.begin(), indices.end(), 0);
  }
  return indices;
}

// The user's own function, which may be a term of a sum.
void FindOwn(const Objective& fun, CustomObjective& found, Residuals& residuals) {
  if (const auto* function = std::get_if<Function>(&fun); function != nullptr && *function) {
    found.value_and_gradient = std::cref(*function);
  }
  if (const auto* own = std::get_if<CustomObjective>(&fun)) found = *own;
  if (const auto* own = std::get_if<Residuals>(&fun)) residuals = *own;
  if (const auto* sum = std::get_if<Sum>(&fun)) {
    for (const Term& term : sum->terms) FindOwn(term.objective, found, residuals);
  }
}

}  // namespace

Runner::Runner(const Objective& fun, const Options& options)
    : constraints_(options.constraints), workers_(options.workers) {
  FindOwn(fun, objective_, residuals_);
}

bool Runner::Takes(v1::Oracle oracle) {
  return oracle == v1::ORACLE_VALUE_AND_GRADIENT || oracle >= v1::ORACLE_RESIDUALS ||
         (oracle >= v1::ORACLE_VALUE && oracle <= v1::ORACLE_PARTIAL_DERIVATIVES);
}

bool Runner::has_oracles() const {
  const CustomObjective& own = objective_;
  return own.value_and_gradient || own.value || own.gradient || own.component_gradient ||
         own.partial || residuals_.residual || !constraints_.empty();
}

bool Runner::Make(const v1::Call& call, const Vector& x, Vector& output, v1::Reply& reply) const {
  return AskObjective(call, x, output, reply) || AskMany(call, x, output);
}

void Runner::MakeSideBySide(std::span<Run> runs) const {
  std::atomic<std::size_t> next = 0;
  std::vector<std::exception_ptr> exceptions(runs.size());
  const auto work = [&] {
    for (std::size_t k = next++; k < runs.size(); k = next++) {
      try {
        for (Job& job : runs[k].jobs)
          job.done = Make(*job.call, runs[k].x, *job.output, *job.reply);
      } catch (...) {
        exceptions[k] = std::current_exception();
        next = runs.size();
      }
    }
  };
  {
    std::vector<std::jthread> helpers;
    while (std::ssize(helpers) + 1 < std::min<std::ptrdiff_t>(workers_, std::ssize(runs)))
      helpers.emplace_back(work);
    work();
  }
  for (const std::exception_ptr& exception : exceptions) {
    if (exception) std::rethrow_exception(exception);
  }
}

bool Runner::AskObjective(const v1::Call& call, const Vector& x, Vector& output,
                          v1::Reply& reply) const {
  const v1::Oracle oracle = call.oracle();
  const CustomObjective& own = objective_;
  if (oracle == v1::ORACLE_VALUE_AND_GRADIENT && own.value_and_gradient) {
    reply.set_value(own.value_and_gradient(x, output.setZero(x.size())));
  } else if (oracle == v1::ORACLE_VALUE_AND_GRADIENT && own.value && own.gradient) {
    reply.set_value(own.value(x));
    output = std::isfinite(reply.value()) ? own.gradient(x) : Vector::Zero(x.size());
  } else if (oracle == v1::ORACLE_VALUE && own.value) {
    reply.set_value(own.value(x));
  } else if (oracle == v1::ORACLE_GRADIENT && own.gradient) {
    output = own.gradient(x);
  } else if (oracle == v1::ORACLE_HESSIAN && own.hessian) {
    output = Flatten(own.hessian(x));
  } else if (oracle == v1::ORACLE_COMPONENT_GRADIENT && own.component_gradient) {
    output = own.component_gradient(x, Indices(call, own.components));
  } else if (oracle == v1::ORACLE_PARTIAL_DERIVATIVES && own.partial) {
    const std::vector<int> indices = Indices(call, x.size());
    output.resize(static_cast<Eigen::Index>(indices.size()));
    std::ranges::transform(indices, output.begin(), [&](int i) { return own.partial(x, i); });
  } else {
    return false;
  }
  return true;
}

bool Runner::AskMany(const v1::Call& call, const Vector& x, Vector& output) const {
  const v1::Oracle oracle = call.oracle();
  const bool is_named = call.indices_size() == 1 && call.indices(0) >= 0 &&
                        std::cmp_less(call.indices(0), constraints_.size());
  const NonlinearConstraint* constraint = is_named ? &constraints_[call.indices(0)] : nullptr;
  // A matrix of another shape must not pass for its transpose.
  const auto rows = [&](const Matrix& matrix) {
    return matrix.cols() == x.size() ? Flatten(matrix) : Vector();
  };
  if (oracle == v1::ORACLE_RESIDUALS && residuals_.residual) {
    output = residuals_.residual(x);
  } else if (oracle == v1::ORACLE_RESIDUAL_JACOBIAN && residuals_.jacobian) {
    output = rows(residuals_.jacobian(x));
  } else if (oracle == v1::ORACLE_CONSTRAINT && is_named && constraint->fun) {
    output = constraint->fun(x);
  } else if (oracle == v1::ORACLE_CONSTRAINT_JACOBIAN && is_named && constraint->jacobian) {
    output = rows(constraint->jacobian(x));
  } else {
    return false;
  }
  return true;
}

}  // namespace thalweg::internal
