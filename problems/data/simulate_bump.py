"""Writes the simulated bump test of the vertical pump: python problems/data/simulate_bump.py"""

from pathlib import Path

import numpy as np

import optimod as om

HERE = Path(__file__).parent
RATE, SECONDS, BUMP = 400, 3, 0.3  # Hz, as a phone records; s; s

if __name__ == "__main__":
    reed = om.modes(om.load_problem(HERE.parent / "vertical_pump.toml"))[0]
    times = np.arange(RATE * SECONDS) / RATE
    phase = 2 * np.pi * reed.frequency_hz * np.maximum(times - BUMP, 0)
    motion = 2.5 * np.exp(-reed.damping_ratio * phase) * np.sin(phase)
    noise = 0.01 * np.random.default_rng(1).normal(size=len(times))
    np.savetxt(
        HERE / "pump_bump.csv",
        np.column_stack([times, motion + noise]),
        ["%.4f", "%.3f"],
        ",",
        header="time [s],acceleration [m/s^2]",
        comments="",
    )
