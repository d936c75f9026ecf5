#include "client/cpp/parts.h"
#include "proto/codec.h"

namespace thalweg::internal {

namespace {

// Has an overload for every alternative of Objective.
struct ObjectiveWriter {
  v1::Objective& message;
  Uploads& uploads;

  template <class Model>
  void WriteFit(const Model& model, v1::Fit* target) const {
    WriteData(model.a, uploads, *target->mutable_a());
    Write(model.y, target->mutable_y());
    Write(model.weights, target->mutable_weights());
    target->set_intercept(model.intercept);
  }

  void operator()(const Function& function) const {
    (*this)(CustomObjective{.value_and_gradient = function});
  }

  void operator()(const CustomObjective& own) const {
    v1::ClientObjective& client = *message.mutable_client();
    client.set_value_and_gradient(own.value_and_gradient || (own.value && own.gradient));
    client.set_value(own.value != nullptr);
    client.set_gradient(own.gradient != nullptr);
    client.set_hessian(own.hessian != nullptr);
    client.set_component_gradient(own.component_gradient != nullptr);
    client.set_components(own.components);
    client.set_partial_derivatives(own.partial != nullptr);
  }

  void operator()(const Residuals& own) const {
    static_assert(static_cast<int>(Loss::kCauchy) == v1::RESIDUAL_LOSS_CAUCHY);
    v1::ClientObjective& client = *message.mutable_client();
    client.set_residuals(own.residual || own.complex_residual);
    client.set_residual_jacobian(own.jacobian || own.sparse_jacobian || own.complex_jacobian);
    client.set_loss(static_cast<v1::ResidualLoss>(own.loss));
    if (own.f_scale != 1) client.set_f_scale(own.f_scale);
    if (own.sigma.size() > 0) Write(own.sigma, client.mutable_sigma());
    if (HasEntries(own.jac_sparsity))
      WriteData(own.jac_sparsity, uploads, *client.mutable_sparsity());
  }

  void operator()(const Sharded& sharded) const {
    v1::ClientObjective& client = *message.mutable_client();
    // With 0 it would be this client's own function, and the server refuses a negative number.
    client.set_shards(sharded.shards == 0 ? -1 : sharded.shards);
    client.set_value_and_gradient(sharded.gradient);
    client.set_value(!sharded.gradient);
    client.set_hessian(sharded.hessian);
  }

  void operator()(const Quadratic& quadratic) const {
    v1::Quadratic& model = *message.mutable_quadratic();
    codec::Encode(quadratic.a, *model.mutable_a());
    Write(quadratic.b, model.mutable_b());
    model.set_c(quadratic.c);
  }

  void operator()(const SparseQuadratic& quadratic) const {
    v1::Quadratic& model = *message.mutable_quadratic();
    WriteData(quadratic.a, uploads, *model.mutable_a());
    Write(quadratic.b, model.mutable_b());
    model.set_c(quadratic.c);
  }

  void operator()(const Linear& linear) const {
    Write(linear.c, message.mutable_linear()->mutable_c());
    message.mutable_linear()->set_constant(linear.constant);
  }

  void operator()(const LeastSquares& fit) const { WriteFit(fit, message.mutable_least_squares()); }
  void operator()(const Absolute& fit) const { WriteFit(fit, message.mutable_absolute()); }
  void operator()(const Logistic& fit) const { WriteFit(fit, message.mutable_logistic()); }
  void operator()(const Hinge& fit) const { WriteFit(fit, message.mutable_hinge()); }
  void operator()(const Huber& fit) const {
    WriteFit(fit, message.mutable_huber());
    message.mutable_huber()->set_delta(fit.delta);
  }

  void operator()(const MatrixCompletion& completion) const {
    v1::MatrixCompletion& model = *message.mutable_matrix_completion();
    WriteData(completion.observed, uploads, *model.mutable_observed());
    if (completion.start.left.size() == 0 && completion.start.right.size() == 0) return;
    codec::Encode(completion.start.left, *model.mutable_start()->mutable_left());
    codec::Encode(completion.start.right, *model.mutable_start()->mutable_right());
  }

  void operator()(const Sum& sum) const {
    v1::Sum& target = *message.mutable_sum();
    for (const Term& term : sum.terms) {
      v1::Sum::Term& added = *target.add_terms();
      added.set_weight(term.weight);
      std::visit(ObjectiveWriter{*added.mutable_objective(), uploads}, term.objective);
    }
  }
};

}  // namespace

void WriteObjective(const Objective& fun, Uploads& uploads, v1::Objective& message) {
  std::visit(ObjectiveWriter{message, uploads}, fun);
}

}  // namespace thalweg::internal
