<?xml version="1.0"?>
<!-- 0 is full extension. The joint node's parameters, not this file, set the limits that are enforced. -->
<robot name="knee_orthosis">
  <link name="thigh">
    <visual><origin xyz="-0.21 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.07" length="0.42"/></geometry></visual>
  </link>
  <link name="shank">
    <visual><origin xyz="0.2 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.05" length="0.4"/></geometry></visual>
  </link>
  <joint name="knee" type="revolute">
    <parent link="thigh"/>
    <child link="shank"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="1.9199" velocity="0.7854" effort="30"/>
  </joint>
</robot>
