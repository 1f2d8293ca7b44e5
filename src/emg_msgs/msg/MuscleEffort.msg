# Each muscle's RMS as a share of its maximal voluntary isometric contraction.

std_msgs/Header header
string[] channels
float32[] percent_mvic  # NaN for a channel that is not calibrated
