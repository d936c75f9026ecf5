set(generated_dir ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated_dir})
foreach(name letter stored)
  add_custom_command(
    OUTPUT ${generated_dir}/server/${name}.pb.cc ${generated_dir}/server/${name}.pb.h
    COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto -I ${PROJECT_SOURCE_DIR}
            --cpp_out=${generated_dir} ${CMAKE_CURRENT_SOURCE_DIR}/${name}.proto
    DEPENDS ${name}.proto thalweg_generated
    COMMENT "Generating the C++ code of ${name}.proto")
endforeach()
add_library(thalweg_stored STATIC
  ${generated_dir}/server/letter.pb.cc ${generated_dir}/server/stored.pb.cc)
target_include_directories(thalweg_stored SYSTEM PUBLIC ${generated_dir})
target_link_libraries(thalweg_stored PUBLIC thalweg_generated)

# The schema, as a string literal.
file(READ store/postgres/schema.sql schema)
file(CONFIGURE OUTPUT ${generated_dir}/server/store/postgres/schema.sql.inc
     CONTENT "R\"sql(@schema@)sql\"" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS store/postgres/schema.sql)

add_library(thalweg_server STATIC
  access.cc
  address.cc
  blob_store.cc
  engine.cc
  errors.cc
  event_log.cc
  fields.cc
  history.cc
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
  replica.cc
  runner.cc
  service.cc
  session.cc
  session_calls.cc
  session_leases.cc
  session_shards.cc
  session_turns.cc
  solve_streams.cc
  transfers.cc
  worker_pool.cc
  ops/health.cc
  ops/log.cc
  ops/metrics.cc
  ops/metrics_endpoint.cc
  shards/crew.cc
  shards/tally.cc
  store/database.cc
  store/encoding.cc
  store/postgres/connection.cc
  store/postgres/pool.cc
  store/postgres/postgres_cluster.cc
  store/postgres/postgres_store.cc
  store/sqlite_store.cc)
thalweg_configure(thalweg_server)
target_link_libraries(thalweg_server
  PUBLIC thalweg_core thalweg_proto thalweg_stored Threads::Threads
  PRIVATE absl::cleanup absl::str_format civetweb::civetweb nlohmann_json::nlohmann_json
          OpenSSL::Crypto PkgConfig::libpq PkgConfig::prometheus PkgConfig::xxhash spdlog::spdlog
          SQLiteCpp SQLite::SQLite3)

add_executable(thalweg-server flags.cc main.cc)
thalweg_configure(thalweg-server)
target_compile_definitions(thalweg-server PRIVATE THALWEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(thalweg-server PRIVATE thalweg_server absl::time CLI11::CLI11 gRPC::grpc++_reflection)
