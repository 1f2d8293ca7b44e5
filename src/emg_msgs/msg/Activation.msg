# A muscle switched on or off.

std_msgs/Header header  # when it happened, which is earlier than when it was detected
string channel
bool active
