<?xml version="1.0"?>
<!-- A right arm that hangs at the side when every joint is 0. The trunk's x is forward, y left and z up. -->
<robot name="virtual_arm">
  <link name="virtual_trunk">
    <visual><origin xyz="0 0 -0.22"/><geometry><box size="0.18 0.32 0.5"/></geometry></visual>
  </link>
  <link name="virtual_shoulder_1"/>
  <link name="virtual_shoulder_2"/>
  <link name="virtual_upper_arm">
    <visual><origin xyz="0 0 -0.15"/><geometry><cylinder radius="0.04" length="0.3"/></geometry></visual>
  </link>
  <link name="virtual_lower_arm">
    <visual><origin xyz="0 0 -0.13"/><geometry><cylinder radius="0.032" length="0.26"/></geometry></visual>
  </link>
  <link name="virtual_hand">
    <visual><origin xyz="0 0 -0.08"/><geometry><box size="0.085 0.025 0.16"/></geometry></visual>
  </link>

  <joint name="virtual_shoulder_pitch" type="continuous">
    <parent link="virtual_trunk"/><child link="virtual_shoulder_1"/>
    <origin xyz="0 -0.21 0"/><axis xyz="0 1 0"/>
  </joint>
  <joint name="virtual_shoulder_twist" type="continuous">
    <parent link="virtual_shoulder_1"/><child link="virtual_shoulder_2"/>
    <axis xyz="0 0 1"/>
  </joint>
  <joint name="virtual_shoulder_roll" type="continuous">
    <parent link="virtual_shoulder_2"/><child link="virtual_upper_arm"/>
    <axis xyz="1 0 0"/>
  </joint>
  <!-- Flexion is positive. -->
  <joint name="virtual_elbow" type="revolute">
    <parent link="virtual_upper_arm"/><child link="virtual_lower_arm"/>
    <origin xyz="0 0 -0.3"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="2.44" effort="0" velocity="12.6"/>
  </joint>
  <!-- Pronation is positive. -->
  <joint name="virtual_forearm" type="revolute">
    <parent link="virtual_lower_arm"/><child link="virtual_hand"/>
    <origin xyz="0 0 -0.26"/><axis xyz="0 0 1"/>
    <limit lower="-1.4" upper="1.4" effort="0" velocity="12.6"/>
  </joint>
</robot>
