std_msgs/Header header  # when the newest sample was taken
ChannelQuality[] channels
