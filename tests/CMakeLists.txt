find_package(GTest CONFIG REQUIRED)

function(thalweg_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${test_SOURCES})
  thalweg_configure(${name})
  target_link_libraries(${name} PRIVATE ${test_LIBRARIES} GTest::gmock GTest::gtest_main)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

add_library(thalweg_test_support STATIC core/in_process.cc)
thalweg_configure(thalweg_test_support)
target_link_libraries(thalweg_test_support PUBLIC thalweg_core)

thalweg_test(core_test
  SOURCES core/active_set_test.cc core/assessment_test.cc core/bfgs_model_test.cc
          core/first_iterates_test.cc core/guarantees_test.cc core/models_test.cc core/noise_test.cc
          core/penalties_test.cc core/sets_test.cc core/solver_test.cc core/units_test.cc
  LIBRARIES thalweg_test_support)

thalweg_test(codec_test SOURCES proto/codec_test.cc LIBRARIES thalweg_proto)

add_library(store_tests OBJECT server/store_test.cc)
thalweg_configure(store_tests)
target_link_libraries(store_tests PUBLIC thalweg_server GTest::gtest)

thalweg_test(server_test
  SOURCES server/concurrency_test.cc server/crew_test.cc server/engine_test.cc
          server/event_log_test.cc server/sqlite_under_test.cc server/worker_pool_test.cc
  LIBRARIES store_tests)

# It needs a database, so pytest runs it.
add_executable(postgres_test server/postgres_test.cc)
thalweg_configure(postgres_test)
target_link_libraries(postgres_test PRIVATE store_tests)

# These start the server that is built beside them.
thalweg_test(client_test
  SOURCES client/catalogue_test.cc client/minimize_test.cc client/models_test.cc
          client/sessions_test.cc e2e/same_bits_test.cc
  LIBRARIES thalweg::client thalweg_test_support)
add_dependencies(client_test thalweg-server)

find_package(benchmark CONFIG REQUIRED)
add_executable(kernels_bench bench/kernels.cc)
thalweg_configure(kernels_bench)
target_link_libraries(kernels_bench PRIVATE thalweg_core benchmark::benchmark_main TBB::tbb)

add_executable(wire_bench bench/wire.cc)
thalweg_configure(wire_bench)
target_link_libraries(wire_bench PRIVATE thalweg::client thalweg_proto)

thalweg_test(formats_test
  SOURCES cli/matrices_test.cc cli/table_test.cc cli/text_test.cc
  LIBRARIES thalweg_formats)

if(THALWEG_FUZZ)
  foreach(name checkpoint reader request session)
    add_executable(${name}_fuzzer fuzz/${name}_fuzzer.cc)
    thalweg_configure(${name}_fuzzer)
    target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
  endforeach()
  add_library(thalweg_fuzz_support STATIC fuzz/random_message.cc)
  thalweg_configure(thalweg_fuzz_support)
  target_link_libraries(thalweg_fuzz_support PUBLIC thalweg_server)
  foreach(name checkpoint request session)
    target_link_libraries(${name}_fuzzer PRIVATE thalweg_fuzz_support)
  endforeach()
  target_link_libraries(reader_fuzzer PRIVATE thalweg_formats)
endif()
