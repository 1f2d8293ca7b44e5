<!-- EMG from a source, filtered and turned into features. Nothing is driven. -->
<launch>
  <arg name="model" default="" description="A classifier to run, which publishes movement"/>
  <arg name="imu" default="none" description="sim, serial:PORT, file:PATH, topics (the amplifier's or another driver's) or none"/>

  <let name="root" value="$(dirname)/.."/>
  <let name="config" value="$(var root)/config/acquire.yaml"/>
  <let name="config" value="$(var root)/config/arm_classifier.yaml" if="$(equals $(var imu) sim)"/>
  <let name="actuator" value="$(var imu)"/>
  <let name="required" value="emg_driver emg_processing"/>
  <let name="required" value="emg_driver emg_processing classifier" unless="$(equals x$(var model) x)"/>
  <include file="$(var root)/launch/parts/common.xml"/>
  <include file="$(var root)/launch/parts/source.xml"/>
  <include file="$(var root)/launch/parts/classifier.xml" unless="$(equals x$(var model) x)"/>
  <include file="$(var root)/launch/parts/imu.xml" unless="$(equals $(var imu) none)"/>
</launch>
