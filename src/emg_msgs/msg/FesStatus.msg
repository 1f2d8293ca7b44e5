# What was last sent to the stimulator, after limits and rounding.

std_msgs/Header header
float32[] current_ma    # channel 1 first
float32[] ceiling_ma    # the most that each channel may get
uint16 pulse_width_us
float32 frequency_hz
float32 step_ma         # the device's current step
string[] limited_by     # the limits that are cutting the command now
float32 dose_mc         # charge delivered since the node started
float32 dose_limit_mc
