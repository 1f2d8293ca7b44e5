<!-- Continuous passive motion of the ankle, watched by EMG. -->
<launch>
  <arg name="motor" default="sim" description="sim, jrk:PORT, cia402:INTERFACE:CHANNEL or ros2_control:CONTROLLER"/>
  <arg name="calibration" default="" description="The file from 'emg calibrate mvic'"/>
  <arg name="record" default="runs/ankle-{time}" description="Folder for a bag of the run, or none"/>

  <let name="root" value="$(dirname)/.."/>
  <let name="device" value="ankle_cpm"/>
  <let name="config" value="$(var root)/config/ankle_cpm.yaml"/>
  <let name="actuator" value="$(var motor)"/>
  <let name="required" value="emg_driver emg_processing ankle_cpm joint"/>
  <include file="$(var root)/launch/parts/common.xml"/>
  <include file="$(var root)/launch/parts/source.xml"/>

  <node pkg="orthosis_control" exec="ankle_cpm" name="ankle_cpm" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param from="$(var params_file)"/>
    <param name="calibration" value="$(var calibration)" type="str"/>
  </node>
  <include file="$(var root)/launch/parts/joint.xml"/>
</launch>
