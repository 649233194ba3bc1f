"""The certificate of all that a run has proven so far."""

from jaxnrp.proof.certificate import Certificate, GroupCertificate, Tree
from jaxnrp.proof.fingerprint import fingerprint
from jaxnrp.solver.run import SolverRun


def certificate_of(run: SolverRun) -> Certificate:
    """Each group gives its root's duals, or its tree if that proves more.

    A solver thread may still be raising a bound, so the caller reports the certificate's.
    """
    groups: list[GroupCertificate] = []
    trees: list[Tree] = []
    bound: int | None = None
    if infeasibility := run.infeasibility:
        assert infeasibility.proof is not None
        trees.append(infeasibility.proof)
    else:
        bound = run.unstaffed_cost
        for board in run.boards:
            root = board.root_bound
            tree = board.record.proof() if board.record else None
            if tree and (tree.lower_bound or 0) > (root.rounded if root else 0):
                trees.append(tree)
                bound += tree.lower_bound or 0
            elif root:
                groups.append(root.certificate())
                bound += root.rounded
    return Certificate(
        instance=run.instance.name,
        fingerprint=fingerprint(run.instance),
        lower_bound=bound,
        groups=tuple(groups),
        trees=tuple(trees),
    )
