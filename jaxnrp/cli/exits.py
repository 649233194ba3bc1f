"""The exit codes."""

ANSWER = 0
ANSWER_IS_NO = 1
BAD_INPUT = 2
SOLVER_FAILED = 3
INTERRUPTED = 130


def exit_code(
    *, is_yes: bool, interrupted: bool = False, failed: bool = False, unwritten: bool = False
) -> int:
    if unwritten:
        return BAD_INPUT
    if interrupted:
        return INTERRUPTED
    if failed:
        return SOLVER_FAILED
    return ANSWER if is_yes else ANSWER_IS_NO


def exit_code_of_bound(status: str, *, unwritten: bool = False) -> int:
    return exit_code(
        is_yes=status != "infeasible",
        interrupted=status == "interrupted",
        failed=status == "failed",
        unwritten=unwritten,
    )
