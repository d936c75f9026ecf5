add_library(thalweg_core STATIC
  checkpoint.cc
  options.cc
  oracles.cc
  problem.cc
  refusal.cc
  sample.cc
  solver.cc
  linalg/bfgs_model.cc
  methods/active_set.cc
  methods/blended_pairwise.cc
  methods/choice.cc
  methods/frank_wolfe.cc
  methods/model_method.cc
  methods/nesterov.cc
  methods/projected_gradient.cc
  methods/quasi_newton.cc
  models/quadratic.cc
  penalties/l1.cc
  sets/box.cc
  sets/l1_ball.cc
  sets/l2_ball.cc
  sets/simplex.cc
  steps/step_length.cc
  steps/sufficient_decrease.cc
  stopping/certifier.cc
  stopping/curvature_gauge.cc
  stopping/progress.cc)
thalweg_configure(thalweg_core)
target_link_libraries(thalweg_core
  PUBLIC Eigen3::Eigen absl::status absl::statusor absl::strings
  PRIVATE absl::cord absl::str_format)
