<!-- Arm movements from EMG and the arm's orientation, with guided training. The decisions move a virtual arm. -->
<launch>
  <arg name="model" default="" description="The file from 'emg calibrate movements' or 'emg train'"/>
  <arg name="imu" default="auto" description="sim, serial:PORT, file:PATH, topics or none; auto is sim for source:=sim, else none"/>

  <let name="root" value="$(dirname)/.."/>
  <let name="config" value="$(var root)/config/arm_classifier.yaml"/>
  <let name="actuator" value="$(var imu)"/>
  <let name="required" value="emg_driver emg_processing classifier"/>
  <include file="$(var root)/launch/parts/common.xml"/>
  <include file="$(var root)/launch/parts/source.xml"/>
  <include file="$(var root)/launch/parts/classifier.xml"/>

  <let name="default_imu" value="none"/>
  <let name="default_imu" value="sim" if="$(equals $(var source) sim)"/>
  <let name="imu" value="$(var default_imu)" if="$(equals $(var imu) auto)"/>
  <include file="$(var root)/launch/parts/imu.xml" unless="$(equals $(var imu) none)"/>

  <node pkg="emg_processing" exec="trainer" name="trainer" namespace="$(var namespace)" output="screen"/>
  <node pkg="emg_processing" exec="virtual_arm" name="virtual_arm" namespace="$(var namespace)" output="screen">
    <param name="urdf" value="$(var root)/config/virtual_arm.urdf" type="str"/>
    <param from="$(var params_file)"/>
  </node>
</launch>
