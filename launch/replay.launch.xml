<!-- A bag's raw EMG through processing, and through a model if one is given. Nothing is driven. -->
<launch>
  <arg name="bag" description="The bag to play"/>
  <arg name="model" default="" description="A classifier to run on it"/>
  <arg name="topics" default="emg/raw" description="Topics to play, separated by spaces"/>
  <arg name="rate" default="1" description="Speed, as a multiple of real time"/>
  <arg name="loop" default="false" description="Start over at the end"/>

  <let name="root" value="$(dirname)/.."/>
  <let name="config" value="$(var root)/config/acquire.yaml"/>
  <let name="required" value="player emg_processing"/>
  <let name="required" value="player emg_processing classifier" unless="$(equals x$(var model) x)"/>
  <include file="$(var root)/launch/parts/common.xml"/>

  <node pkg="emg_recording" exec="player" name="player" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="bag" value="$(var bag)" type="str"/>
    <param name="topics" value="$(var topics)" type="str"/>
    <param name="rate" value="$(var rate)" type="str"/>
    <param name="loop" value="$(var loop)" type="bool"/>
    <param name="wait_for_stack" value="true" type="bool"/>
  </node>
  <node pkg="emg_processing" exec="processing" name="emg_processing" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param from="$(var params_file)"/>
  </node>
  <include file="$(var root)/launch/parts/classifier.xml" unless="$(equals x$(var model) x)"/>
</launch>
