"""The exit codes."""

ANSWER = 0
ANSWER_IS_NO = 1
BAD_INPUT = 2
INTERRUPTED = 130


def exit_code(*, is_yes: bool, interrupted: bool = False) -> int:
    if interrupted:
        return INTERRUPTED
    return ANSWER if is_yes else ANSWER_IS_NO
