/**/emg_driver:
  ros__parameters:
    names: [flexor, extensor]  # inputs 1 and 2 of the amplifier

/**/fes_controller:
  ros__parameters:
    controller: adaptive  # or threshold, the published one
    mode: proportional    # or triggered
    grasp_outputs: [1]
    open_outputs: [2]

/**/stimulator:
  ros__parameters:
    channels: [1, 2]
    pulse_width_us: 300
    frequency_hz: 25.0
    ceiling_ma: [20.0]
