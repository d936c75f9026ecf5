#include "client/cpp/parts.h"

#include <cmath>
#include <span>

#include "proto/codec.h"

namespace thalweg::internal {

namespace {

// Each writer has an overload for every alternative of its variant.

struct SetWriter {
  v1::Set& message;
  Uploads& uploads;

  template <class Ball, class Message>
  static void WriteBall(const Ball& ball, Message* target) {
    target->set_radius(ball.radius);
    Write(ball.center.values(), target->mutable_center());
  }

  template <class System, class Message>
  void WriteSystem(const System& system, Message* target) const {
    WriteData(system.a, uploads, *target->mutable_a());
    Write(system.b, target->mutable_b());
  }

  void operator()(std::monostate /*none*/) const { (*this)(Box()); }
  void operator()(const Box& box) const {
    Write(box.lower.values(), message.mutable_box()->mutable_lower());
    Write(box.upper.values(), message.mutable_box()->mutable_upper());
  }
  void operator()(Orthant /*set*/) const { message.mutable_orthant(); }
  void operator()(const L2Ball& ball) const { WriteBall(ball, message.mutable_l2_ball()); }
  void operator()(const LinfBall& ball) const { WriteBall(ball, message.mutable_linf_ball()); }
  void operator()(L1Ball ball) const { message.mutable_l1_ball()->set_radius(ball.radius); }
  void operator()(LpBall ball) const {
    message.mutable_lp_ball()->set_p(ball.p);
    message.mutable_lp_ball()->set_radius(ball.radius);
  }
  void operator()(Simplex simplex) const { message.mutable_simplex()->set_total(simplex.total); }
  void operator()(CappedSimplex simplex) const {
    message.mutable_capped_simplex()->set_cap(simplex.cap);
    message.mutable_capped_simplex()->set_total(simplex.total);
  }
  void operator()(const HalfSpace& half) const {
    Write(half.normal, message.mutable_half_space()->mutable_normal());
    message.mutable_half_space()->set_offset(half.offset);
  }
  void operator()(const AffineSet& set) const { WriteSystem(set, message.mutable_affine_set()); }
  void operator()(const Polyhedron& set) const {
    WriteSystem(set, message.mutable_polyhedron());
    if ((set.lower.values().array() != -HUGE_VAL).any())
      Write(set.lower.values(), message.mutable_polyhedron()->mutable_lower());
  }
  void operator()(const ColumnSpan& span) const {
    codec::Encode(span.a, *message.mutable_column_span()->mutable_a());
  }
  void operator()(SecondOrderCone /*set*/) const { message.mutable_second_order_cone(); }
  void operator()(SemidefiniteCone /*set*/) const { message.mutable_semidefinite_cone(); }
  void operator()(Spectrahedron set) const {
    message.mutable_spectrahedron()->set_trace(set.trace);
  }
  void operator()(NuclearBall ball) const {
    message.mutable_nuclear_ball()->set_radius(ball.radius);
  }

  void operator()(const Product& product) const {
    v1::Product& target = *message.mutable_product();
    for (const Block& block : product.blocks) {
      v1::Product::Block& part = *target.add_blocks();
      part.mutable_shape()->Add(block.shape.begin(), block.shape.end());
      std::visit(SetWriter{*part.mutable_set(), uploads}, block.set);
    }
  }
  void operator()(const Intersection& intersection) const {
    v1::Intersection& target = *message.mutable_intersection();
    for (const Constraint& set : intersection.sets)
      std::visit(SetWriter{*target.add_sets(), uploads}, set);
  }
  void operator()(const CustomSet& own) const {
    v1::ClientSet& client = *message.mutable_client();
    client.set_projection(own.project != nullptr);
    client.set_linear_minimization(own.lmo != nullptr);
    client.set_bregman_step(own.bregman != nullptr);
    client.set_separation(own.separate != nullptr);
    client.set_separable(own.separable);
    client.set_costly(own.costly);
  }
};

struct PenaltyWriter {
  v1::Problem& problem;

  v1::Penalty& message() const { return *problem.mutable_penalty(); }

  void operator()(std::monostate /*none*/) const {}
  void operator()(const L1& l1) const {
    Write(l1.weight.values(), message().mutable_l1()->mutable_weight());
    if (l1.center.values().any())
      Write(l1.center.values(), message().mutable_l1()->mutable_center());
  }
  void operator()(const SquaredL2& l2) const {
    Write(l2.weight.values(), message().mutable_squared_l2()->mutable_weight());
  }
  void operator()(const ElasticNet& net) const {
    Write(net.l1.values(), message().mutable_elastic_net()->mutable_l1());
    Write(net.l2.values(), message().mutable_elastic_net()->mutable_l2());
  }
  void operator()(const GroupL2& grouped) const {
    message().mutable_group_l2()->mutable_groups()->Add(grouped.groups.begin(),
                                                        grouped.groups.end());
    Write(grouped.weight.values(), message().mutable_group_l2()->mutable_weight());
  }
  void operator()(NuclearNorm norm) const {
    message().mutable_nuclear_norm()->set_weight(norm.weight);
  }
  void operator()(const CustomPenalty& own) const {
    message().mutable_client()->set_separable(own.separable);
    message().mutable_client()->set_costly(own.costly);
  }
};

}  // namespace

void Write(const Vector& vector, v1::Vector* message) {
  codec::Encode(vector, codec::Encoding::kFloat64, *message);
}

void WriteData(const DataMatrix& data, Uploads& uploads, v1::Matrix& target) {
  if (const RowMatrix* dense = data.dense()) {
    target.set_rows(dense->rows());
    target.set_columns(dense->cols());
    uploads.Write(std::span(dense->data(), dense->size()), *target.mutable_dense());
  } else if (const SparseMatrix* sparse = data.sparse()) {
    target.set_rows(sparse->rows());
    target.set_columns(sparse->cols());
    v1::CompressedRows& rows = *target.mutable_sparse();
    uploads.Write(std::span(sparse->outerIndexPtr(), sparse->rows() + 1), *rows.mutable_starts());
    uploads.Write(std::span(sparse->innerIndexPtr(), sparse->nonZeros()), *rows.mutable_indices());
    const std::span values(sparse->valuePtr(), sparse->nonZeros());
    const bool alike = !values.empty() && (sparse->coeffs() == values[0]).all();
    uploads.Write(alike ? values.first(1) : values, *rows.mutable_values());
  }
}

void WriteParts(const Options& options, Uploads& uploads, v1::Problem& problem) {
  if (!std::holds_alternative<std::monostate>(options.constraint)) {
    std::visit(SetWriter{*problem.mutable_constraint(), uploads}, options.constraint);
  }
  std::visit(PenaltyWriter{problem}, options.penalty);
  for (const NonlinearConstraint& own : options.constraints) {
    v1::NonlinearConstraint& message = *problem.add_constraints();
    Write(own.lower.values(), message.mutable_lower());
    Write(own.upper.values(), message.mutable_upper());
    message.set_jacobian(own.jacobian || own.sparse_jacobian);
    if (HasEntries(own.jac_sparsity))
      WriteData(own.jac_sparsity, uploads, *message.mutable_sparsity());
  }
}

}  // namespace thalweg::internal
