# Consecutive samples of every channel.

uint8 LIVE=0
uint8 RECORDED=1
uint8 SIMULATED=2

std_msgs/Header header  # when the first sample was taken
uint64 first_index      # running index of the first sample; a jump is a gap
float64 rate_hz
string[] channels
string unit             # "V", or "counts" where the scale is unknown
uint8 origin
float32[] full_scale    # for each channel, the magnitude at which the amplifier rails; empty if unknown
bool[] lead_off         # for each channel; empty if the amplifier does not report it
float32[] samples       # sample by sample: samples[i * len(channels) + channel]; NaN is a missing value
