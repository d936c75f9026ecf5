include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/thalweg)
set_target_properties(thalweg_client PROPERTIES EXPORT_NAME client)
set_target_properties(thalweg_proto PROPERTIES EXPORT_NAME internal_proto)
set_target_properties(thalweg_generated PROPERTIES EXPORT_NAME internal_generated)
install(TARGETS thalweg_client thalweg_proto thalweg_generated EXPORT thalweg
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT thalweg NAMESPACE thalweg:: FILE thalweg-targets.cmake DESTINATION ${package_dir})
# Every release keeps what earlier ones offered.
write_basic_package_version_file(thalweg-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES thalweg-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/thalweg-config-version.cmake
        DESTINATION ${package_dir})

# The protocol's files go beside the headers, where protoc looks.
install(DIRECTORY ../client/cpp/include/thalweg ../proto/thalweg TYPE INCLUDE)
install(DIRECTORY ../docs/ TYPE DOC)
install(FILES ../LICENSE TYPE DOC RENAME copyright)

if(NOT THALWEG_BUILD_PROGRAMS)
  return()
endif()
install(TARGETS thalweg-server thalweg-cli)
install(FILES /usr/share/doc/libjs-chart.js/copyright TYPE DOC RENAME copyright.chart.js OPTIONAL)
install(FILES thalweg.service DESTINATION lib/systemd/system)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Thalweg project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "optimization service for functions whose gradient stays with you")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "The server, the command, the C++ client with its CMake package, and the protocol.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Only programs that link the C++ client need these.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libabsl-dev, libeigen3-dev, libgrpc++-dev, libprotobuf-dev, \
libssl-dev, protobuf-compiler, protobuf-compiler-grpc")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_SOURCE_DIR}/debian/postinst ${CMAKE_CURRENT_SOURCE_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
