file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(thalweg_client STATIC ${sources})
add_library(thalweg::client ALIAS thalweg_client)
thalweg_configure(thalweg_client)
target_compile_features(thalweg_client PUBLIC cxx_std_20)
target_include_directories(thalweg_client PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(thalweg_client
  PUBLIC Eigen3::Eigen absl::status absl::statusor
  PRIVATE thalweg_proto absl::cord absl::str_format absl::strings Threads::Threads)
