# Builds the whole tree into one wheel. It lives here because one at the root would hide the packages from colcon.
cmake_minimum_required(VERSION 3.22)
project(emg_rehab)

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
execute_process(
  COMMAND ${Python3_EXECUTABLE} -c
    "import ament_package, pathlib; print(pathlib.Path(ament_package.__file__).parents[4], end='')"
  OUTPUT_VARIABLE ROS_PREFIX COMMAND_ERROR_IS_FATAL ANY)
list(PREPEND CMAKE_PREFIX_PATH ${ROS_PREFIX})
set(ENV{AMENT_PREFIX_PATH} ${ROS_PREFIX})
set(BUILD_TESTING OFF CACHE BOOL "")
set(PYTHON_INSTALL_DIR ${SKBUILD_PLATLIB_DIR} CACHE STRING "" FORCE)
add_subdirectory(../src/emg_msgs emg_msgs)

# What colcon would install for each Python package, apart from the code.
get_filename_component(ROOT ${CMAKE_CURRENT_SOURCE_DIR} DIRECTORY)
file(GLOB setup_files ${ROOT}/src/*/setup.py)
foreach(setup_file ${setup_files})
  get_filename_component(folder ${setup_file} DIRECTORY)
  get_filename_component(package ${folder} NAME)
  install(FILES ${folder}/resource/${package} DESTINATION share/ament_index/resource_index/packages)
  install(FILES ${folder}/package.xml DESTINATION share/${package})
  file(GLOB nodes ${folder}/${package}/nodes/[a-z]*.py)
  foreach(node ${nodes})
    get_filename_component(executable ${node} NAME_WE)
    configure_file(node.sh.in shims/${package}/${executable} @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/shims/${package}/${executable} DESTINATION lib/${package})
  endforeach()
endforeach()
install(DIRECTORY ${ROOT}/launch ${ROOT}/config DESTINATION share/emg_bringup)
