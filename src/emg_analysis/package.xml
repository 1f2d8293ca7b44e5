<?xml version="1.0"?>
<package format="3">
  <name>emg_analysis</name>
  <version>0.1.0</version>
  <description>Offline analysis: time-frequency methods, jumps, progress and reports.</description>
  <maintainer email="maintainers@emg-rehab.invalid">emg-rehab maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>emg_common</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
