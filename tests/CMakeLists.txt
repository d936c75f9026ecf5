find_package(GTest CONFIG REQUIRED)

# A program of all the files named *_test.cc in and under `folder`, compiled as one unit.
function(thalweg_test name folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*_test.cc)
  list(FILTER sources EXCLUDE REGEX "/(postgres|store)_test.cc$")
  add_executable(${name} ${sources})
  thalweg_configure(${name})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP all)
  target_link_libraries(${name} PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

add_library(thalweg_test_support STATIC support/in_process.cc)
thalweg_configure(thalweg_test_support)
target_link_libraries(thalweg_test_support PUBLIC thalweg_core)

# Both stores go through these.
add_library(store_tests OBJECT unit/server/store/store_test.cc)
thalweg_configure(store_tests)
target_link_libraries(store_tests PUBLIC thalweg_server GTest::gtest)

# It needs a database, so pytest runs it.
add_executable(postgres_test unit/server/store/postgres_test.cc)
thalweg_configure(postgres_test)
target_link_libraries(postgres_test PRIVATE store_tests)

thalweg_test(core_test unit/core thalweg_test_support)
thalweg_test(codec_test unit/proto thalweg_proto)
thalweg_test(server_test unit/server store_tests)
thalweg_test(formats_test unit/cli thalweg_formats)

# These start the server that is built beside them.
thalweg_test(client_test e2e/cpp thalweg::client thalweg_test_support)
add_dependencies(client_test thalweg-server)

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
