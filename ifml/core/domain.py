"""The frequencies among which the best fit is sought."""

from dataclasses import dataclass

from ifml.core.errors import IfmlError

# Outside these the solvers' sums lose their precision.
LOWEST_U, HIGHEST_U = 0.02, 8.0

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Domain:
    """The frequencies among which the best fit is sought. The default is Tavallali's eq. 5.2.

    The domain is part of the definition of the intrinsic frequencies: results from different domains
    cannot be compared.

    Parameters
    ----------
    u1
        The lowest and highest number of half periods that the first sinusoid may complete in systole, which
        is the part of the cycle before the notch. Both must lie between 0.02 and 8.
    u2
        The same for the second sinusoid in diastole, which is the rest of the cycle.

    Examples
    --------
    >>> import ifml
    >>> ifml.Domain(u2=(0.3, 4)).bounds
    (0.5, 1.5, 0.3, 4.0)
    """

    u1: tuple[float, float] = (0.5, 1.5)
    u2: tuple[float, float] = (0.5, 3.0)

    def __post_init__(self) -> None:
        for name in ("u1", "u2"):
            given = getattr(self, name)
            limits = f"{LOWEST_U} <= low < high <= {HIGHEST_U}"
            problem = f"domain {name} is {given}; it must be (low, high) with {limits}"
            try:
                low, high = map(float, given)
            except (TypeError, ValueError):
                raise IfmlError(problem) from None
            if not LOWEST_U <= low < high <= HIGHEST_U:
                raise IfmlError(problem)
            object.__setattr__(self, name, (low, high))

    @property
    def bounds(self) -> Bounds:
        """The lowest and highest u1, and then the lowest and highest u2."""
        return (*self.u1, *self.u2)

    @property
    def nodes(self) -> list[tuple[float, float]]:
        """The points of the domain where u1 and u2 are whole numbers, both odd or both even.

        There the fit has one more free coefficient than elsewhere (Tavallali eq. 4.20).
        """
        whole1, whole2 = ([u for u in range(int(high) + 1) if u >= low] for low, high in (self.u1, self.u2))
        return [(float(u1), float(u2)) for u1 in whole1 for u2 in whole2 if u1 % 2 == u2 % 2]
