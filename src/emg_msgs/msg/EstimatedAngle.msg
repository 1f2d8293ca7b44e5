# A joint angle estimated from EMG. It is an intention, never a position measurement.

std_msgs/Header header  # when the newest sample used was taken
float64 angle           # radians
float32 confidence      # 0 to 1
