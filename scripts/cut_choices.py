"""The selectors of cut_study.py, and what its model sees of a cut."""

import numpy as np

import jaxnrp

FEATURES = (
    *("violation", "rank", "log size", "denominator", "nurses", "days", "span"),
    *("duals", "overlap", "rounding"),
)


def features(lp: jaxnrp.LP, cuts: list[jaxnrp.Cut]) -> np.ndarray:
    """[cut, feature], each in standard deviations from the round's mean."""
    days, choices = len(lp.duals), lp.duals[0].size
    on_cell, on_nurse = _numerators(lp, cuts)
    touches = on_cell > 0
    size = touches.sum(axis=1).clip(1)
    on_day = touches.reshape(-1, days, choices).any(axis=2)
    denominator = np.array([cut.denominator for cut in cuts], np.float32)
    # What rounding up gives the LP's columns, which could then mend the cut at little cost.
    works = (lp.schedules[..., None] == np.arange(1, choices + 1)).reshape(len(lp.nurses), -1)
    touched = (works.astype(np.float32) @ on_cell.T + on_nurse.T[lp.nurses]) / denominator
    in_use = lp.cut_duals @ (_numerators(lp, lp.cuts)[0] > 0)
    values = np.column_stack(
        [
            lp.violations(cuts),
            np.log1p(np.arange(len(cuts))),
            np.log(size),
            denominator,
            (on_nurse > 0).sum(axis=1),
            on_day.sum(axis=1),
            days - on_day.argmax(axis=1) - on_day[:, ::-1].argmax(axis=1),
            touches @ lp.duals.ravel() / size,
            touches @ np.sqrt(in_use) / size,
            (np.ceil(touched) - touched).mean(axis=0),
        ]
    )
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-6)


def _numerators(lp: jaxnrp.LP, cuts: list[jaxnrp.Cut]) -> tuple[np.ndarray, np.ndarray]:
    on_cell = np.zeros((len(cuts), lp.duals.size), np.float32)
    on_nurse = np.zeros((len(cuts), lp.nurses.max() + 1), np.float32)
    for row, cut in enumerate(cuts):
        for cell, numerator in (*cut.minimum, *cut.target):
            on_cell[row, cell] += numerator
        for nurse, numerator in cut.nurses:
            on_nurse[row, nurse : nurse + 1] = numerator  # none, if another stands for her
    return on_cell, on_nurse


def best_spread(cuts: list[jaxnrp.Cut], score: np.ndarray, limit: int) -> list[jaxnrp.Cut]:
    """The highest scores, where a cut loses by the share of its cells that chosen ones have."""
    cells = [[cell for cell, _ in (*cut.minimum, *cut.target)] for cut in cuts]
    share = np.zeros((len(cuts), max(map(max, cells)) + 1))
    for row, own in enumerate(cells):
        share[row, own] = 1 / len(own)
    score, chosen = score.copy(), []
    for _ in range(min(limit, len(cuts))):
        chosen.append(best := score.argmax())
        score -= share[:, cells[best]].sum(axis=1)
        score[best] = -np.inf
    return [cuts[at] for at in chosen]


def learned(lp: jaxnrp.LP, cuts: list[jaxnrp.Cut], limit: int) -> list[jaxnrp.Cut]:
    from cut_model import WEIGHTS  # written beside the plan, so a new model makes new runs

    return best_spread(cuts, features(lp, cuts) @ WEIGHTS, limit)


def five_most_violated(lp: jaxnrp.LP, cuts: list[jaxnrp.Cut], limit: int) -> list[jaxnrp.Cut]:
    return [cuts[at] for at in np.argsort(-lp.violations(cuts), kind="stable")[:5]]
