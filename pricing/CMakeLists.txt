cmake_minimum_required(VERSION 3.18)
project(bnp_pricing LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

option(BNP_SANITIZE "Build with AddressSanitizer and UBSan, as `make sanitize` does" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

nanobind_add_module(_engine NOMINSIZE
  anneal.cpp bindings.cpp engine.cpp rules.cpp search.cpp sweep.cpp table.cpp)
target_link_libraries(_engine PRIVATE Threads::Threads)

if(BNP_SANITIZE)
  set(SANITIZERS -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_engine PRIVATE ${SANITIZERS} -Og -g1 -fno-omit-frame-pointer)
  target_link_options(_engine PRIVATE ${SANITIZERS})
  # The engine reuses its vectors, and AddressSanitizer allows any index within their capacity.
  target_compile_definitions(_engine PRIVATE _GLIBCXX_ASSERTIONS)
endif()

install(TARGETS _engine LIBRARY DESTINATION bnp/labeling)
