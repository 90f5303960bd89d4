"""What an import tells the engineer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field


@dataclass
class Notes:
    adjustments: list[str] = field(default_factory=list)  # where the corridor differs from the Synchro model
    to_fill_in: list[str] = field(default_factory=list)  # what the model could not say
    routine: set[str] = field(default_factory=set)  # the adjustments that need nobody's attention

    def add_routine(self, note: str) -> None:
        self.adjustments.append(note)
        self.routine.add(note)

    def clamp(self, what: str, value: float, low: float, high: float) -> float:
        """`value` within the corridor file's limits, with a note if it had to move."""
        if (kept := min(max(value, low), high)) != value:
            self.adjustments.append(f"{what} changed from {value:g} to {kept:g}, the corridor file's limit")
        return kept

    def add(self, other: "Notes", prefix: str = "") -> None:
        self.adjustments += [prefix + note for note in other.adjustments]
        self.to_fill_in += [prefix + note for note in other.to_fill_in]
        self.routine |= {prefix + note for note in other.routine}

    def without_routine(self) -> "Notes":
        return Notes([note for note in self.adjustments if note not in self.routine], list(self.to_fill_in))

    def comments(self) -> Iterator[str]:
        for title, items in (("Adjustments:", self.adjustments), ("To fill in:", self.to_fill_in)):
            if items:
                yield title
                yield from (f"- {item}" for item in items)


def pooled(by_name: Mapping[str, Notes], for_all: str = "") -> Notes:
    """Each note once, after the names that have it; or after `for_all`, if they all do."""

    def pool(notes_of: Mapping[str, list[str]]) -> dict[str, str]:
        lines = {}
        for notes in notes_of.values():
            for note in notes:
                names = [name for name, own in notes_of.items() if note in own]
                prefix = for_all if len(names) == len(by_name) else f"{', '.join(names)}: "
                lines[note] = prefix + note
        return lines

    adjustments = pool({name: own.adjustments for name, own in by_name.items()})
    to_fill_in = pool({name: own.to_fill_in for name, own in by_name.items()})
    routine = {adjustments[note] for own in by_name.values() for note in own.routine}
    return Notes(list(adjustments.values()), list(to_fill_in.values()), routine)
