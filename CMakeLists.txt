cmake_minimum_required(VERSION 3.20)
project(cca_beam_tracking)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/BeamCommand.msg
  msg/ControlPacket.msg
  msg/Correction.msg
  msg/Forecast.msg
  msg/LinkBeam.msg
  msg/LinkSignal.msg
  msg/OwnDetail.msg
  msg/OwnState.msg
  msg/Pace.msg
  DEPENDENCIES builtin_interfaces std_msgs
)
ament_export_dependencies(rosidl_default_runtime)
# Jazzy exports NumPy's include folder, and CMake refuses that where a venv lies in the checkout.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
endif()

function(install_script template name module)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/scripts/${name}")
  configure_file("resource/${template}" "${script}" @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE
      WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION lib/${PROJECT_NAME})
endfunction()

install_script(node.py.in msi_publisher nodes.msi_publisher)
install_script(node.py.in predictor nodes.predictor)
install_script(node.py.in codeword_selector nodes.codeword_selector)
install_script(node.py.in evaluator nodes.evaluator)
install_script(node.py.in composed ros.common.composed)
install_script(command.py.in run_graph ros.launch.runner)
install_script(command.py.in benchmark ros.launch.benchmark)
install_script(command.py.in cca-beam cli.main)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  foreach(path nodes/test_graph.py nodes/test_composed.py ros)
    get_filename_component(name "${path}" NAME_WE)
    # Not from the source folder, where the sources would hide the package with its messages.
    # Humble's pytest is too old to read the helpers' folder from pyproject.toml.
    ament_add_pytest_test(${name} test/${path}
      APPEND_ENV "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/test"
      WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}" TIMEOUT 1200)
  endforeach()
endif()

ament_package()

# rosidl has made a Python package of this name, so ament_python_install_package would clash.
# The sources go in on top of it, and therefore last.
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  FILES_MATCHING PATTERN "*.yaml")
