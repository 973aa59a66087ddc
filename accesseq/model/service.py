"""What every kind of service provides. `feeder/` and `door/` are the two kinds."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from accesseq.model.allocation import Allocation
from accesseq.model.curves import Curves, Scoring
from accesseq.model.prepared import PreparedCity
from accesseq.model.trips import Equilibrium
from accesseq.support.arrays import Floats, Ints

FREE_SWEEPS = 12  # nearly every plan has settled by then; later sweeps are more careful
MINUTES_ALLOWED = 0.1  # by the equilibrium condition, between a zone's time and its riders'


class Service(ABC):
    """Each method is given S zones of its own kind, and an equilibrium in which all others run."""

    needs_van_km: bool
    is_large: bool  # one zone may hold half of a plan's buses and ground
    has_headway: bool  # so that a least headway can limit buses that gain nothing
    own_standard = ""  # in words: one that it keeps to whatever the settings

    @abstractmethod
    def sweeps(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Iterator[float]:
        """Without end: solve each zone in turn, in place, and yield the largest move of a time."""

    @abstractmethod
    def fewest_buses(self, city: PreparedCity, one: Allocation, now: Equilibrium) -> int:
        """Those that an unserved zone needs for the standards; over `one.buses` if too few."""

    @abstractmethod
    def most_buses(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Ints:
        """[S] those that the standards allow, as each runs now."""

    @abstractmethod
    def strains(self, city: PreparedCity, served: Allocation, now: Equilibrium) -> Floats:
        """[S] how near each is to its limits, as it runs now. Above 1 its buses are too few."""

    @abstractmethod
    def fill_curves(
        self, city: PreparedCity, had: Allocation, now: Equilibrium, scoring: Scoring, out: Curves
    ) -> None:
        """Each's gain with more buses than it `had`. No zone serves their tiles `now`."""
