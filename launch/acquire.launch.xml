<!-- EMG from a source, filtered and turned into features. Nothing is driven. -->
<launch>
  <let name="root" value="$(dirname)/.."/>
  <let name="config" value="$(var root)/config/acquire.yaml"/>
  <let name="actuator" value="none"/>
  <let name="required" value="emg_driver emg_processing"/>
  <include file="$(var root)/launch/parts/common.xml"/>
  <include file="$(var root)/launch/parts/source.xml"/>
</launch>
