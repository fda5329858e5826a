"""Writes the simulated hammer test of the pump frame: python problems/data/simulate_hits.py"""

from pathlib import Path

import numpy as np

import optimod as om

HERE = Path(__file__).parent
RATE, SECONDS = 2048, 3.5
PULSE = 0.003  # s
HITS = [(0.1, 420), (1.2, 510), (1.23, 190), (2.4, 460)]  # s and N; the second bounces
SENSOR_GAIN = 1.3  # the accelerometer reads 30 % high

if __name__ == "__main__":
    times = np.arange(int(RATE * SECONDS)) / RATE
    force = sum(peak * np.sin(np.pi * np.clip((times - at) / PULSE, 0, 1)) for at, peak in HITS)
    lines = np.fft.rfftfreq(2 * len(times), 1 / RATE)[1:]
    frame = om.load_problem(HERE.parent / "pump_frame_true.toml")
    (curve,) = om.frf(frame, "top", "top", lines).frfs()
    accelerance = np.r_[0, curve.converted("accelerance").values]
    motion = np.fft.irfft(accelerance * np.fft.rfft(force, 2 * len(times)))[: len(times)]
    noise = np.random.default_rng(1).normal(size=(2, len(times)))
    columns = [times, force + 3 + 0.3 * noise[0], SENSOR_GAIN * motion - 0.4 + 0.03 * noise[1]]
    np.savetxt(
        HERE / "pump_frame_hits.csv",
        np.column_stack(columns),
        ["%.6f", "%.1f", "%.2f"],
        ",",
        header="time [s],force [N],acceleration [m/s^2]",
        comments="",
    )
