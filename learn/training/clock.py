"""Where a training's time goes, epoch by epoch."""

import time

PARTS = ("features_s", "steps_s", "validation_s", "other_s")


class Clock:
    """Every second counts towards one part. It goes by the wall, so another process can go on."""

    def __init__(self) -> None:
        self._since, self._part = time.time(), "other_s"
        self._seconds = dict.fromkeys(PARTS, 0.0)

    def start(self, part: str) -> None:
        now = time.time()
        self._seconds[self._part] += now - self._since
        self._since, self._part = now, part

    def lap(self) -> dict[str, float]:
        """The seconds of each part since the last lap."""
        self.start("other_s")
        seconds, self._seconds = self._seconds, dict.fromkeys(PARTS, 0.0)
        return seconds
