# A separate project that uses an installed dcmc.
cmake_minimum_required(VERSION 3.21)
project(fit_eigen_data LANGUAGES CXX)
find_package(dcmc REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
add_executable(fit_eigen_data main.cpp)
target_link_libraries(fit_eigen_data PRIVATE dcmc::dcmc Eigen3::Eigen)
