"""The half of emg_common that imports ROS. It serves the nodes of this project and is not a public interface."""
