# One decision about what the patient is doing.

std_msgs/Header header  # when the newest sample used was taken
string label            # "rest" for no movement; "unknown" when the input was rejected
float32 confidence      # 0 to 1
float32 effort          # 0 at rest, 1 at the calibrated full contraction
float32 duration_s      # since the movement's start was detected; 0 at rest
string position         # the arm's position, if the model knows several
