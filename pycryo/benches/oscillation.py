"""Reading a ring's period from its waveforms, and judging whether it can be trusted."""

from dataclasses import dataclass

import numpy as np

from pycryo.benches import waveforms
from pycryo.benches.points import Array

SETTLED_PERIOD = 4e-4
SETTLED_AMPLITUDE = 2e-3
LEAST_SWING_V = 1e-3


@dataclass(frozen=True)
class Oscillation:
    """A node's waveform, and the times at which it passes the middle of its swing."""

    time: Array
    volts: Array
    level: float
    swing: float
    edges: Array

    @classmethod
    def of(cls, time: Array, volts: Array) -> "Oscillation":
        late = volts[time >= time[-1] / 2]
        level, swing = float(late.max() + late.min()) / 2, float(np.ptp(late))
        moving = swing > LEAST_SWING_V
        edges = waveforms.crossings(time, volts, level, swing / 5) if moving else np.empty(0)
        return cls(time, volts, level, swing, edges)

    @property
    def period(self) -> float:
        """The last full period."""
        return float(self.edges[-1] - self.edges[-3])

    @property
    def running(self) -> bool:
        """Whether there is a period to measure, and edges are still coming."""
        return len(self.edges) >= 3 and self.time[-1] - self.edges[-1] < 1.5 * self.period

    @property
    def settled(self) -> bool:
        """Whether the last period repeats the one that ended a third of the run earlier."""
        if len(self.edges) < 4 or not self.running:
            return False
        back = max(1, len(self.edges) // 3)
        earlier, last = self.edges[-3 - back : -back], self.edges[-3:]
        period_drift = (earlier[-1] - earlier[0]) / self.period - 1
        # A ring that is short of gain keeps a steady period while it dies away.
        amplitude_drift = self._amplitude(earlier) / self._amplitude(last) - 1
        return bool(abs(period_drift) < SETTLED_PERIOD and abs(amplitude_drift) < SETTLED_AMPLITUDE)

    def wavefronts(self, two_stages_before: Array, stages: int) -> int:
        """How many edges travel round the ring: 1 in the fundamental mode, 3 or more in a harmonic."""
        earlier = waveforms.crossings(self.time, two_stages_before, self.level, self.swing / 5)
        earlier = earlier[earlier < self.edges[-1]]
        if len(earlier) < 2:
            return 0
        # Of the last two edges there, take the one that goes the same way as the last edge here.
        rising = self.volts[np.searchsorted(self.time, self.edges[-1])] > self.level
        last_rising = two_stages_before[np.searchsorted(self.time, earlier[-1])] > self.level
        lag = self.edges[-1] - earlier[-1 if rising == last_rising else -2]
        return round(float(stages * lag / self.period))

    def _amplitude(self, edges: Array) -> float:
        return float(np.sqrt(waveforms.mean(self.time, (self.volts - self.level) ** 2, edges[0], edges[-1])))
