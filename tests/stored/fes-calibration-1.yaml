format: emg-rehab/fes-calibration
version: 1
channels: [flexor, extensor]
rate_hz: 250.0
unit: V
currents:
  pulse_width_us: 300
  frequency_hz: 25.0
  outputs:
  - channel: 1
    movement: grasp
    motor_ma: 6.0
    functional_ma: 14.0
    between: []
  - channel: 2
    movement: open
    motor_ma: 10.0
    functional_ma: 14.0
    between: []
threshold:
  rest: [1.2061238054076324e-05, 1.102255792071914e-05]
  partial_grasp: [4.560807760633141e-05, 1.8466411271657537e-05]
  full_grasp: [9.978105395325682e-05, 3.7898339964649634e-05]
  partial_open: [1.536056192994686e-05, 5.02954646618048e-05]
  full_open: [2.628688499497011e-05, 0.00011221923239909304]
adaptive:
  mains_hz: 50.0
  rest_power: [1.1908530780085256e-11, 1.1824365927106215e-11]
  onset: 3.1526088660286335
  full: [27.455928810827878, 29.30889309436394]
  partial: [0.36039840415632673, 0.3611353968217707]
  weights: [-20.08583727658596, 16.24988057364825, -5.247984112038754, 7.58129765698985, 1.098473681383263, 3.696701765148578]
  bias: -8.694060939589619
scores:
  adaptive:
    confusion:
    - [1854, 44, 45]
    - [37, 1163, 0]
    - [38, 0, 1162]
  threshold:
    confusion:
    - [386, 0, 4]
    - [97, 143, 0]
    - [112, 0, 128]
