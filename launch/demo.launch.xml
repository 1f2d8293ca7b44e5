<!-- The stack on the simulated patient. It calibrates and arms itself, so its devices are always emulators. -->
<launch>
  <arg name="seconds" default="30" description="How long the patient is cued"/>
  <arg name="out" default="" description="Folder for the calibration"/>

  <let name="source" value="sim"/>
  <let name="stimulator" value="sim"/>
  <let name="root" value="$(dirname)/.."/>
  <include file="$(var root)/launch/fes.launch.xml"/>

  <node pkg="emg_bringup" exec="demo" name="demo" namespace="$(var namespace)" output="screen">
    <param name="seconds" value="$(var seconds)" type="str"/>
    <param name="out" value="$(var out)" type="str" unless="$(equals $(var out) '')"/>
  </node>
</launch>
