"""What the simulator can stand in for. Each scenario is a patient with the emulated devices of one therapy."""
