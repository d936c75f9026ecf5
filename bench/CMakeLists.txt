find_package(benchmark CONFIG REQUIRED)
add_executable(kernels_bench kernels.cc)
thalweg_configure(kernels_bench)
target_link_libraries(kernels_bench PRIVATE thalweg_core benchmark::benchmark_main TBB::tbb)

add_executable(wire_bench wire.cc)
thalweg_configure(wire_bench)
target_link_libraries(wire_bench PRIVATE thalweg::client thalweg_proto)
