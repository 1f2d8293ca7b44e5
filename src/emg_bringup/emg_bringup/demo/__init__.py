"""The demo: what it prepares for each scenario, what it shows, and its summary."""

from typing import Literal

ScenarioName = Literal["fes", "ankle", "knee", "arm"]
