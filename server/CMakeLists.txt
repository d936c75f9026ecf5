set(generated_dir ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated_dir})
add_custom_command(
  OUTPUT ${generated_dir}/server/stored.pb.cc ${generated_dir}/server/stored.pb.h
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto -I ${PROJECT_SOURCE_DIR}
          --cpp_out=${generated_dir} ${CMAKE_CURRENT_SOURCE_DIR}/stored.proto
  DEPENDS stored.proto thalweg_generated
  COMMENT "Generating the C++ code of what is stored")
add_library(thalweg_stored STATIC ${generated_dir}/server/stored.pb.cc)
target_include_directories(thalweg_stored SYSTEM PUBLIC ${generated_dir})
target_link_libraries(thalweg_stored PUBLIC thalweg_generated)

add_library(thalweg_server STATIC
  access.cc
  address.cc
  blob_store.cc
  engine.cc
  errors.cc
  event_log.cc
  fields.cc
  memory_estimate.cc
  messages.cc
  plan.cc
  read_objective.cc
  read_options.cc
  read_problem.cc
  read_set.cc
  read_start.cc
  recorder.cc
  registry.cc
  runner.cc
  service.cc
  session.cc
  session_calls.cc
  session_turns.cc
  solve_streams.cc
  transfers.cc
  worker_pool.cc
  store/database.cc
  store/encoding.cc
  store/sqlite_store.cc)
thalweg_configure(thalweg_server)
target_link_libraries(thalweg_server
  PUBLIC thalweg_core thalweg_proto thalweg_stored Threads::Threads spdlog::spdlog
  PRIVATE absl::str_format OpenSSL::Crypto PkgConfig::xxhash SQLiteCpp SQLite::SQLite3)

add_executable(thalweg-server flags.cc main.cc)
thalweg_configure(thalweg-server)
target_compile_definitions(thalweg-server PRIVATE THALWEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(thalweg-server PRIVATE thalweg_server CLI11::CLI11 gRPC::grpc++_reflection)
