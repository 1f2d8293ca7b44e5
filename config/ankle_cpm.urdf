<?xml version="1.0"?>
<!-- Positive is dorsiflexion. The joint node's parameters, not this file, set the limits that are enforced. -->
<robot name="ankle_cpm">
  <link name="shank">
    <visual><origin xyz="0 0 0.2"/><geometry><cylinder radius="0.04" length="0.4"/></geometry></visual>
  </link>
  <link name="foot_plate">
    <visual><origin xyz="0.07 0 -0.07"/><geometry><box size="0.28 0.12 0.02"/></geometry></visual>
  </link>
  <joint name="ankle" type="revolute">
    <parent link="shank"/>
    <child link="foot_plate"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-0.3491" upper="0.3491" velocity="0.5236" effort="30"/>
  </joint>
</robot>
