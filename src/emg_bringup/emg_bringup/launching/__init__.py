"""Runs the launch files, with ROS 2 launch where it is installed and without it elsewhere."""
