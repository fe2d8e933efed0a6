"""Made the two files beside it, when run in this folder with commit 4c6e926 on PYTHONPATH."""

import subprocess
import sys
from pathlib import Path

from robb import load_scenario
from robb.interlocking.state_file import StateFile
from robb.sim.engine import Simulation

command = sys.executable, "-m", "robb", "sim", "scenario.yaml", "--journal", "run.journal"
subprocess.run(command, check=False)
scenario = load_scenario(Path("scenario.yaml"))
simulation = Simulation(scenario, 0)
simulation.run(70)
state = StateFile(Path("interlocking.state"), scenario.network)
state.write(simulation.cluster.interlocking.record())
