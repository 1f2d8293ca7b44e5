<!-- The movement classifier. The including file declares model. -->
<launch>
  <node pkg="emg_processing" exec="classifier" name="classifier" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param from="$(var params_file)"/>
    <param name="model" value="$(var model)" type="str"/>
  </node>
</launch>
