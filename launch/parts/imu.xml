<!-- Two IMUs and the orientation of one to the other. The including file declares imu, and includes this unless it is none. -->
<launch>
  <node pkg="emg_driver" exec="imu_driver" name="imu_driver" namespace="$(var namespace)" output="screen"
        unless="$(equals $(var imu) topics)">
    <param from="$(var config)"/>
    <param from="$(var params_file)"/>
    <param name="source" value="$(var imu)" type="str"/>
  </node>
  <node pkg="emg_driver" exec="orientation" name="orientation" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param from="$(var params_file)"/>
  </node>
  <node pkg="emg_driver" exec="limb" name="limb" namespace="$(var namespace)" output="screen">
    <param name="neutral_at_start" value="$(equals $(var imu) sim)" type="bool"/>
    <param from="$(var config)"/>
    <param from="$(var params_file)"/>
  </node>
</launch>
