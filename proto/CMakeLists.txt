set(generated_dir ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated_dir})

set(protos)
set(generated ${generated_dir}/thalweg/v1/optimizer.grpc.pb.cc
              ${generated_dir}/thalweg/v1/optimizer.grpc.pb.h)
foreach(name blob method optimizer problem set vector)
  list(APPEND protos ${CMAKE_CURRENT_SOURCE_DIR}/thalweg/v1/${name}.proto)
  list(APPEND generated ${generated_dir}/thalweg/v1/${name}.pb.cc
                        ${generated_dir}/thalweg/v1/${name}.pb.h)
endforeach()

add_custom_command(
  OUTPUT ${generated}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated_dir} ${protos}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --grpc_out=${generated_dir}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>
          ${CMAKE_CURRENT_SOURCE_DIR}/thalweg/v1/optimizer.proto
  DEPENDS ${protos}
  COMMENT "Generating the protocol's C++ code")

add_library(thalweg_generated STATIC ${generated})
target_include_directories(thalweg_generated SYSTEM PUBLIC $<BUILD_INTERFACE:${generated_dir}>)
target_link_libraries(thalweg_generated PUBLIC gRPC::grpc++ protobuf::libprotobuf)

add_library(thalweg_proto STATIC codec.cc digest.cc)
thalweg_configure(thalweg_proto)
target_link_libraries(thalweg_proto
  PUBLIC thalweg_generated Eigen3::Eigen absl::status
  PRIVATE absl::strings OpenSSL::Crypto)
