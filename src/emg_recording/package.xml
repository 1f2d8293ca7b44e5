<?xml version="1.0"?>
<package format="3">
  <name>emg_recording</name>
  <version>0.1.0</version>
  <description>Recordings: file readers and writers, bags and the study store.</description>
  <maintainer email="maintainers@emg-rehab.invalid">emg-rehab maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>emg_common</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
