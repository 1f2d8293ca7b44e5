# The current asked of the stimulator. Repeat it at least every 0.1 s: silence means stop.

std_msgs/Header header  # system time of the newest sample that the command rests on
string sender           # unique to the publisher; two senders at once are a fault
float32[] current_ma    # channel 1 first, up to 8; channels left out get 0
