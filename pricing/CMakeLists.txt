cmake_minimum_required(VERSION 3.18)
project(bnp_pricing LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

nanobind_add_module(_engine NOMINSIZE bindings.cpp engine.cpp rules.cpp search.cpp sweep.cpp table.cpp)
target_link_libraries(_engine PRIVATE Threads::Threads)

install(TARGETS _engine LIBRARY DESTINATION bnp/labeling)
