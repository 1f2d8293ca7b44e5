# Features of one window of filtered EMG.

std_msgs/Header header  # when the newest sample of the window was taken
float64 window_s
string[] channels
string[] names
float32[] values        # values[name * len(channels) + channel], in SI units; NaN if the window has a gap
