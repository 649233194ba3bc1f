"""All that a reader needs to check a lower bound."""

from dataclasses import dataclass

from jaxnrp.proof.cut import Cut


@dataclass(frozen=True, kw_only=True)
class GroupCertificate:
    """Duals for nurses who share no skill with the rest, as integers over `scale`.

    Cells and nurses are indexed as in `Cut`. `nurse_duals` has every nurse of the group, and
    claims for each that no schedule has a smaller value of

        scale × cost − Σ cover duals of its cells − Σ cut dual × its coefficient in the cut.
    """

    scale: int
    nurse_duals: tuple[tuple[int, int], ...]
    cover_duals: tuple[tuple[int, int], ...] = ()
    cut_duals: tuple[tuple[Cut, int], ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate:
    """A claimed bound for the instance with this name and fingerprint.

    Each group's Lagrangian value rounds up to the cost step, and to 0 if it is negative. A nurse
    in no group adds 0, and a cell that no nurse can staff adds the cost of its shortfall.
    """

    instance: str
    fingerprint: str
    lower_bound: int
    groups: tuple[GroupCertificate, ...]
