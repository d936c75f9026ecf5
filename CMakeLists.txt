cmake_minimum_required(VERSION 3.25)
set(version_file ${CMAKE_CURRENT_SOURCE_DIR}/client/python/thalweg/_version.py)
file(STRINGS ${version_file} version REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})
project(thalweg VERSION ${version} LANGUAGES C CXX)

option(THALWEG_BUILD_PROGRAMS "Build the server and the command, and not only the client library" ON)
option(THALWEG_INSTALL "Install the programs, the CMake package and the protocol" ${PROJECT_IS_TOP_LEVEL})
option(THALWEG_BUILD_TESTS "Build the tests and examples" ${PROJECT_IS_TOP_LEVEL})
option(THALWEG_FUZZ "Build the fuzzers, which need Clang" OFF)
option(THALWEG_UNITY "Compile the sources of each folder as one unit" ON)
option(THALWEG_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto SSL)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

# Gives a target of this project its include root and its flags.
function(thalweg_configure target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic $<$<BOOL:${THALWEG_WERROR}>:-Werror>
    # Fused multiply-adds would let the optimizer's choices change the iterates.
    -ffp-contract=off)

  # Most of the time of a small file goes to the headers of Eigen and gRPC, and to their templates.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${THALWEG_UNITY} UNITY_BUILD_MODE GROUP)
  # In an included file, GCC takes a coroutine's lambdas for a header's.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    get_filename_component(folder ${source} ABSOLUTE)
    cmake_path(GET folder PARENT_PATH folder)
    cmake_path(GET folder FILENAME folder)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endfunction()

add_subdirectory(proto)
add_subdirectory(client/cpp)
# So that the client can be part of a shared library.
set_target_properties(thalweg_generated thalweg_proto thalweg_client
  PROPERTIES POSITION_INDEPENDENT_CODE ON)

if(THALWEG_BUILD_PROGRAMS)
  find_package(Spectra CONFIG REQUIRED)
  find_package(hwy CONFIG REQUIRED)
  find_package(TBB CONFIG REQUIRED)
  find_package(CLI11 CONFIG REQUIRED)
  find_package(spdlog CONFIG REQUIRED)
  find_package(SQLite3 REQUIRED)
  find_package(SQLiteCpp CONFIG REQUIRED)
  find_package(civetweb CONFIG REQUIRED)
  find_package(nlohmann_json CONFIG REQUIRED)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(libpq REQUIRED IMPORTED_TARGET libpq)
  pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
  pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
  add_subdirectory(core)
  add_subdirectory(server)
  add_subdirectory(client/cli)
endif()

if(THALWEG_INSTALL)
  add_subdirectory(packaging)
endif()

if(THALWEG_BUILD_TESTS AND THALWEG_BUILD_PROGRAMS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
  add_executable(portfolio-example examples/cpp/portfolio.cc)
  thalweg_configure(portfolio-example)
  target_link_libraries(portfolio-example PRIVATE thalweg::client)
endif()
