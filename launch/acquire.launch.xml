<!-- EMG from a source, filtered and turned into features. Nothing is driven. -->
<launch>
  <arg name="model" default="" description="A classifier to run, which publishes movement"/>

  <let name="root" value="$(dirname)/.."/>
  <let name="config" value="$(var root)/config/acquire.yaml"/>
  <let name="actuator" value="none"/>
  <let name="required" value="emg_driver emg_processing"/>
  <let name="required" value="emg_driver emg_processing classifier" unless="$(equals $(var model) '')"/>
  <include file="$(var root)/launch/parts/common.xml"/>
  <include file="$(var root)/launch/parts/source.xml"/>
  <include file="$(var root)/launch/parts/classifier.xml" unless="$(equals $(var model) '')"/>
</launch>
