"""EEG, EOG and chin EMG. In insomnia delta starts lower and declines more slowly, and arousals are more frequent."""

import numpy as np

from hypnodb.data.demo.design import DemoNight, DemoSignal, DemoStudy, random_for
from hypnodb.data.demo.sleep_signals import Physiology, SimulatedSleep, draw_arousals

ORDER = 40
RATE_HZ = 100


def plan(study: DemoStudy, random: np.random.Generator) -> None:
    """Arousals are scored in the lab. At home they are left to the detector."""
    for night in study.nights:
        if night.is_recorded and night.row["place"] == "lab":
            night.events += [(onset_s, duration_s, "Arousal") for onset_s, duration_s in planted_arousals(night)]


def signals(night: DemoNight, random: np.random.Generator) -> list[DemoSignal]:
    sleep = SimulatedSleep(random, night.stages, RATE_HZ, _physiology(night), planted_arousals(night))
    central, occipital = sleep.eeg("C3"), sleep.eeg("O1")
    if night.row["place"] == "home" and not night.is_on_drug:
        # An electrode comes loose for ten minutes.
        occipital[int(random.integers(len(occipital) // 2)) :][: 600 * RATE_HZ] = 0
    left, right = sleep.eog()
    channels = {"C3-M2": central, "O1-M2": occipital, "E1-M2": left, "E2-M2": right, "EMG chin": sleep.chin_emg()}
    return [DemoSignal(label, RATE_HZ, samples) for label, samples in channels.items()]


def planted_arousals(night: DemoNight) -> list[tuple[float, float]]:
    return draw_arousals(random_for("arousals", night.name), night.stages, 1.6 if night.person.has_insomnia else 1)


def _physiology(night: DemoNight) -> Physiology:
    random = random_for("physiology", night.person.name)
    typical = np.array([0.9, 0.0006, 1.4, 0.85] if night.person.has_insomnia else [1.6, 0.0035, 1.0, 1.0])
    delta_gain, decay_per_min, beta_gain, spindle_gain = typical * random.lognormal(0, 0.12, 4)
    spindle_gain *= 1.25 if night.is_on_drug else 1
    return Physiology(delta_gain, decay_per_min, beta_gain, spindle_gain, random.normal(13.2, 0.3))
