# Where a joint should be now. Repeat it at least every 0.1 s: silence means stop.

std_msgs/Header header  # system time
string sender           # unique to the publisher; two senders at once are a fault
bool hold               # stay put, and ignore position and velocity
float64 position        # radians
float64 velocity        # radians a second
