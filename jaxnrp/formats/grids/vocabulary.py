"""Which nurses or which duty the text of a cell names, where it may be either."""

import re
from functools import cache

from jaxnrp.formats.grids.codes import find_shift
from jaxnrp.model.instance import Instance
from jaxnrp.model.names import DASHES, find, fold

# What may part the names in a cell. The comma comes late, as it is also in "Lee, Ann".
_BETWEEN_NAMES = ("\n", "[;；|]", "/", "[+&]", " (?:and|und|et|en|og|och|y|e|i) ", "[,，、]")
# Night 2, Night shift, Night (21:00-7:00), Night 9pm to 7am
_AFTER_A_DUTY = re.compile(r"(?i)( shift| duty)?(\s+[(#]?\d([\d\s:.)h–-]|[ap]m|to)*)?:?$")


class Vocabulary:
    """A ward's names. Each text is looked up once, since a table repeats few of them often."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.names = dict.fromkeys(nurse.id for nurse in instance.nurses)
        self.nurse = cache(self._nurse)
        self.nurses = cache(self._nurses)
        self.duty = cache(self._duty)

    def _nurse(self, text: str) -> str | None:
        return find(text, self.names) if text else None

    def _nurses(self, text: str) -> list[str]:
        """The nurses in a cell, if it holds nothing else."""
        nurses = [self.nurse(part) for part in self.parts(text)]
        return [*filter(None, nurses)] if all(nurses) else []

    def _duty(self, text: str) -> str | None:
        """A shift or one of the ward's codes, without the number or times that follow it."""
        shift_ids = self._instance.shift_ids
        for form in (text, _AFTER_A_DUTY.sub("", text)) if text else ():
            if find(form, shift_ids) or fold(form) in self._instance.meanings:
                return form
        return text if text and find_shift(text, shift_ids) else None

    def parts(self, text: str) -> list[str]:
        """What should each be a nurse's name."""
        if self.nurse(text):
            return [text]
        for mark in _BETWEEN_NAMES:
            if len(parts := re.split(mark, text)) > 1:
                return [name for part in parts for name in self.parts(part.strip())]
        if all(word in self.names for word in text.split()):
            return text.split()
        return [] if text in DASHES else [text]

    def kind(self, text: str) -> set[str]:
        """Both "nurse" and "duty" for a name such as D or 1 that the ward has for each."""
        return {kind for kind, of in (("nurse", self.nurse), ("duty", self.duty)) if of(text)}
