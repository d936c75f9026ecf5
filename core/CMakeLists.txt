file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(thalweg_core STATIC ${sources})
# Highway compiles this once for each instruction set.
set_source_files_properties(data/kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
thalweg_configure(thalweg_core)
target_link_libraries(thalweg_core
  PUBLIC Eigen3::Eigen absl::status absl::statusor absl::strings absl::function_ref
  PRIVATE absl::cleanup absl::cord absl::str_format hwy::hwy Spectra::Spectra TBB::tbb)
