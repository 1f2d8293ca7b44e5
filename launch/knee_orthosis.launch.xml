<!-- A knee orthosis that is passive, triggered by EMG, or follows the angle estimated from it. -->
<launch>
  <arg name="motor" default="sim" description="sim, jrk:PORT, cia402:INTERFACE:CHANNEL or ros2_control:CONTROLLER"/>
  <arg name="calibration" default="" description="The file from 'emg calibrate knee'"/>
  <arg name="model" default="$(var calibration)" description="The same, under the name that 'emg train' gives it"/>
  <arg name="record" default="runs/knee-{time}" description="Folder for a bag of the run, or none"/>

  <let name="root" value="$(dirname)/.."/>
  <let name="device" value="knee_orthosis"/>
  <let name="config" value="$(var root)/config/knee_orthosis.yaml"/>
  <let name="actuator" value="$(var motor)"/>
  <let name="required" value="emg_driver emg_processing knee_estimator knee_orthosis joint"/>
  <include file="$(var root)/launch/parts/common.xml"/>
  <include file="$(var root)/launch/parts/source.xml"/>

  <node pkg="orthosis_control" exec="knee_orthosis" name="knee_orthosis" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param from="$(var params_file)"/>
  </node>
  <node pkg="orthosis_control" exec="knee_estimator" name="knee_estimator" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="model" value="$(var model)" type="str"/>
  </node>
  <include file="$(var root)/launch/parts/joint.xml"/>
</launch>
