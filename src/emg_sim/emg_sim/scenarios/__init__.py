"""What the simulator can stand in for. Each scenario is a patient with the emulated devices of one therapy."""

SCENARIOS = {
    "ankle": "emg_sim.scenarios.leg:AnkleScenario",
    "arm": "emg_sim.scenarios.arm:ArmScenario",
    "forearm": "emg_sim.scenarios.forearm:ForearmScenario",
    "knee": "emg_sim.scenarios.leg:KneeScenario",
}
