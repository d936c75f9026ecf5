add_library(thalweg_server STATIC
  address.cc
  blob_store.cc
  errors.cc
  fields.cc
  messages.cc
  plan.cc
  read_objective.cc
  read_options.cc
  read_problem.cc
  read_set.cc
  read_start.cc
  service.cc
  session.cc
  session_stream.cc
  transfers.cc
  worker_pool.cc)
thalweg_configure(thalweg_server)
target_link_libraries(thalweg_server
  PUBLIC thalweg_core thalweg_proto Threads::Threads spdlog::spdlog
  PRIVATE absl::str_format)

add_executable(thalweg-server flags.cc main.cc)
thalweg_configure(thalweg-server)
target_compile_definitions(thalweg-server PRIVATE THALWEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(thalweg-server PRIVATE thalweg_server CLI11::CLI11 gRPC::grpc++_reflection)
