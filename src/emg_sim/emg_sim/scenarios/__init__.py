"""What the simulator can stand in for. Each scenario is a patient with the emulated devices of one therapy."""

SCENARIOS = {
    "arm": "emg_sim.scenarios.arm:ArmScenario",
    "forearm": "emg_sim.scenarios.forearm:ForearmScenario",
}
