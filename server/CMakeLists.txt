set(generated_dir ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated_dir})
foreach(name cluster/replica_message engine/stored)
  add_custom_command(
    OUTPUT ${generated_dir}/server/${name}.pb.cc ${generated_dir}/server/${name}.pb.h
    COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto -I ${PROJECT_SOURCE_DIR}
            --cpp_out=${generated_dir} ${CMAKE_CURRENT_SOURCE_DIR}/${name}.proto
    DEPENDS ${name}.proto thalweg_generated
    COMMENT "Generating the C++ code of ${name}.proto")
endforeach()
add_library(thalweg_stored STATIC
  ${generated_dir}/server/cluster/replica_message.pb.cc ${generated_dir}/server/engine/stored.pb.cc)
target_include_directories(thalweg_stored SYSTEM PUBLIC ${generated_dir})
target_link_libraries(thalweg_stored PUBLIC thalweg_generated)

# The schema, as a string literal.
file(READ store/postgres/schema.sql schema)
file(CONFIGURE OUTPUT ${generated_dir}/server/store/postgres/schema.sql.inc
     CONTENT "R\"sql(@schema@)sql\"" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS store/postgres/schema.sql)

file(GLOB sources CONFIGURE_DEPENDS */*.cc */*/*.cc)
add_library(thalweg_server STATIC ${sources})
thalweg_configure(thalweg_server)
target_link_libraries(thalweg_server
  PUBLIC thalweg_core thalweg_proto thalweg_stored Threads::Threads
  PRIVATE absl::cleanup absl::str_format civetweb::civetweb gRPC::grpc++_reflection
          nlohmann_json::nlohmann_json
          OpenSSL::SSL PkgConfig::libpq PkgConfig::prometheus PkgConfig::xxhash spdlog::spdlog
          SQLiteCpp SQLite::SQLite3)

add_executable(thalweg-server flags.cc main.cc)
thalweg_configure(thalweg-server)
target_compile_definitions(thalweg-server PRIVATE THALWEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(thalweg-server PRIVATE thalweg_server absl::time CLI11::CLI11)
