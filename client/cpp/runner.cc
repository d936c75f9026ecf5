#include "client/cpp/runner.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <functional>
#include <numeric>
#include <thread>
#include <utility>

#include "proto/codec.h"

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

// Each row becomes its real part and then its imaginary part.
Matrix Parts(const Eigen::MatrixXcd& complex) {
  Matrix parts(2 * complex.rows(), complex.cols());
  parts(Eigen::seqN(0, complex.rows(), 2), Eigen::all) = complex.real();
  parts(Eigen::seqN(1, complex.rows(), 2), Eigen::all) = complex.imag();
  return parts;
}

// A matrix of another shape must not pass for its transpose.
Vector Rows(const Matrix& jacobian, const Vector& x) {
  return jacobian.cols() == x.size() ? Flatten(jacobian) : Vector();
}

// False if `own` has no real Jacobian.
template <class Functions>
bool AskJacobian(const Functions& own, const Vector& x, Vector& output, v1::Reply& reply) {
  if (own.jacobian) {
    output = Rows(own.jacobian(x), x);
  } else if (own.sparse_jacobian) {
    SparseMatrix jacobian = own.sparse_jacobian(x);
    jacobian.makeCompressed();
    codec::EncodeSparse(jacobian, *reply.mutable_matrix());
  }
  return own.jacobian || own.sparse_jacobian;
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
         own.partial || residuals_.residual || residuals_.complex_residual || !constraints_.empty();
}

bool Runner::Make(const v1::Call& call, const Vector& x, Vector& output, v1::Reply& reply) const {
  return AskObjective(call, x, output, reply) || AskMany(call, x, output, reply);
}

void Runner::MakeSideBySide(std::span<Run> runs, const Report& report) const {
  std::atomic<std::size_t> next = 0;
  std::vector<std::exception_ptr> exceptions(runs.size());
  const auto work = [&] {
    for (std::size_t k = next++; k < runs.size(); k = next++) {
      try {
        const auto start = std::chrono::steady_clock::now();
        for (Job& job : runs[k].jobs)
          job.done = Make(*job.call, runs[k].x, *job.output, *job.reply);
        if (!report(runs[k], std::chrono::steady_clock::now() - start)) next = runs.size();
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

bool Runner::AskMany(const v1::Call& call, const Vector& x, Vector& output,
                     v1::Reply& reply) const {
  const v1::Oracle oracle = call.oracle();
  const bool is_named = call.indices_size() == 1 && call.indices(0) >= 0 &&
                        std::cmp_less(call.indices(0), constraints_.size());
  const NonlinearConstraint* constraint = is_named ? &constraints_[call.indices(0)] : nullptr;
  if (oracle == v1::ORACLE_RESIDUALS && residuals_.residual) {
    output = residuals_.residual(x);
  } else if (oracle == v1::ORACLE_RESIDUALS && residuals_.complex_residual) {
    output = Parts(residuals_.complex_residual(x));
    reply.set_is_complex(true);
  } else if (oracle == v1::ORACLE_RESIDUAL_JACOBIAN && residuals_.complex_jacobian) {
    output = Rows(Parts(residuals_.complex_jacobian(x)), x);
  } else if (oracle == v1::ORACLE_RESIDUAL_JACOBIAN) {
    return AskJacobian(residuals_, x, output, reply);
  } else if (oracle == v1::ORACLE_CONSTRAINT && is_named && constraint->fun) {
    output = constraint->fun(x);
  } else {
    return oracle == v1::ORACLE_CONSTRAINT_JACOBIAN && is_named &&
           AskJacobian(*constraint, x, output, reply);
  }
  return true;
}

}  // namespace thalweg::internal
