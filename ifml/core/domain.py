"""The frequencies among which the best fit is sought."""

from dataclasses import dataclass

from ifml.core.errors import IfmlError

# Outside these the solvers' sums lose their precision.
_LOWEST, _HIGHEST = 0.02, 8.0

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Domain:
    """Ranges of `u1 = w1 T0 / pi` and `u2 = w2 (T - T0) / pi`. The default is Tavallali's eq. 5.2.

    The domain is part of the definition of the intrinsic frequencies: results from different domains
    cannot be compared.
    """

    u1: tuple[float, float] = (0.5, 1.5)
    u2: tuple[float, float] = (0.5, 3.0)

    def __post_init__(self) -> None:
        for name in ("u1", "u2"):
            given = getattr(self, name)
            problem = (
                f"domain {name} is {given}; it must be (low, high) with {_LOWEST} <= low < high <= {_HIGHEST}"
            )
            try:
                low, high = map(float, given)
            except (TypeError, ValueError):
                raise IfmlError(problem) from None
            if not _LOWEST <= low < high <= _HIGHEST:
                raise IfmlError(problem)
            object.__setattr__(self, name, (low, high))

    @property
    def bounds(self) -> Bounds:
        """Lowest and highest u1, then lowest and highest u2."""
        return (*self.u1, *self.u2)

    @property
    def nodes(self) -> list[tuple[float, float]]:
        """The lattice nodes inside: whole u1 and u2, both odd or both even (Tavallali eq. 4.20)."""
        whole1, whole2 = ([u for u in range(int(high) + 1) if u >= low] for low, high in (self.u1, self.u2))
        return [(float(u1), float(u2)) for u1 in whole1 for u2 in whole2 if u1 % 2 == u2 % 2]
