"""Writing, reading and playing ROS bags. Nothing here imports ROS."""
