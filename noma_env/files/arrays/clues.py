"""What is known of stored gains before their axes are named, and what each meaning of `cell` then allows."""

from dataclasses import dataclass, replace

from noma_env.files.arrays.association import Association
from noma_env.files.arrays.axes import Reading, possible_readings


@dataclass(frozen=True, kw_only=True)
class Clues:
    """What a file and the keywords say of its gains.

    Attributes:
        name: the variable that holds the gains.
        shape: their shape.
        is_reshaped: whether that shape comes from the keyword `shape`.
        axes: their axes, if those are stated.
        axes_from: the keyword or the variable that states them.
        first_station: what `cell` calls the first station, if `cell_counts_from` says so.
        cell_is_keyword: whether `cell` comes from the user, and not from the file.
        budgets: how many budgets the file has.
        matlab: whether the file is MATLAB's, which counts from 1 and puts draws last.
    """

    name: str
    shape: tuple[int, ...]
    is_reshaped: bool
    axes: tuple[str, ...] | None
    axes_from: str
    first_station: int | None
    cell_is_keyword: bool
    budgets: int
    matlab: bool

    @property
    def counts_stations(self) -> bool:
        """Whether the budgets give the number of stations. A single budget serves any number."""
        return self.budgets > 1

    @property
    def subject(self) -> str:
        """The start of a message, such as "gain has shape (2, 3)"."""
        return f"{self.name} {'is given the' if self.is_reshaped else 'has'} shape {self.shape}"

    def fits_budgets(self, reading: Reading) -> bool:
        """Return whether the file's budgets allow a reading's number of stations."""
        return not self.counts_stations or self.budgets == reading.stations

    def fits_rule(self, reading: Reading, rule: str | None) -> bool:
        """Return whether both the budgets and any rule for `cell` allow a reading's number of stations."""
        return self.fits_budgets(reading) and (rule != "diagonal" or reading.stations == reading.length("user"))

    def readings_that_fit(self, association: Association) -> list[Reading]:
        """Return the readings that have room for an association, one for each network that they give."""
        stated_first = 0 if association.is_one_hot else self.first_station
        firsts = [0, 1] if stated_first is None else [stated_first]
        found: dict[tuple[tuple[str, ...], int], Reading] = {}
        for named in possible_readings(self.shape, self.axes):
            numbered = [replace(named, first_station=first) for first in firsts]
            fitting = [reading for reading in numbered if association.fits(reading)]
            # The keyword counts from 0 wherever it can, so that it is able to settle what a file leaves open.
            for reading in fitting[:1] if self.cell_is_keyword else fitting:
                found.setdefault((reading.long_axes, reading.first_station), reading)
        return list(found.values())
