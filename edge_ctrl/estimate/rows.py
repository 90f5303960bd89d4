"""Loops that lie side by side, and which of them work."""

from edge_ctrl.estimate.loops import Loop, in_use
from edge_ctrl.site.corridor import Signal

Row = tuple[int, ...]


class Rows:
    def __init__(self, signal: Signal, loops: dict[int, Loop]) -> None:
        self._loops = loops
        rows = [approach.advance for approach in signal.approaches]
        for group in signal.lane_groups:
            rows += [group.stop_bar, group.presence]
        self._row_of = {channel: row for row in rows for channel in row}
        self._working: dict[Row, list[Loop]] = {}

    def verdict_changed(self) -> None:
        self._working = {}

    def of(self, channel: int) -> Row:
        """Empty for a bus detector."""
        return self._row_of.get(channel, ())

    def working(self, row: Row) -> list[Loop]:
        if row not in self._working:
            loops = [self._loops[channel] for channel in row]
            self._working[row] = [loop for loop in loops if loop.fault is None]
        return self._working[row]

    def whole(self, row: Row) -> bool:
        return len(self.working(row)) == len(row)

    def scaled(self, vehicles: float, row: Row) -> float:
        """Over the whole row, given so many over its loops that work."""
        used = row if self.whole(row) else in_use([self._loops[channel] for channel in row])
        return vehicles * len(used) / len(self.working(row))
