cmake_minimum_required(VERSION 3.25)
project(portfolio LANGUAGES CXX)

find_package(thalweg CONFIG REQUIRED)
add_executable(portfolio portfolio.cc)
target_link_libraries(portfolio PRIVATE thalweg::client)
