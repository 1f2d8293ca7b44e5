# What the emulated actuator can do beyond the published one. It applies only with motor:=sim.
/**/joint:
  ros__parameters:
    device:
      travel_mm_s: 25.0
      duty_cycle: 1.0
