# What the patient is asked to do, from the stamp until the next cue.

std_msgs/Header header
string label            # "rest", a movement, or empty when nothing is asked
float32 level           # how hard, 0 to 1
float32 remaining_s     # until this step ends
string next_label
string position         # the arm position to hold, if any
float64 angle           # the joint angle to hold in radians, when label is "hold"
string prompt           # the same in words
