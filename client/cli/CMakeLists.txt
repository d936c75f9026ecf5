find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)

add_subdirectory(formats)
