"""Validated, immutable copies of the checker's input.

The checker reads each part many times. An iterator, a list that changes or a subclass could
answer differently each time, and so pass one check with one value and the next with another.
"""

from collections.abc import Iterable
from itertools import islice
from numbers import Integral

import msgspec

from jaxnrp.model.errors import InputError
from jaxnrp.model.fields import copy_as
from jaxnrp.model.instance import Instance, check_instance
from jaxnrp.proof.certificate import MAX_NODES, Certificate
from jaxnrp.proof.rejection import RejectionError


def certificate_copy(certificate: object) -> Certificate:
    """A copy whose every part has exactly the annotated type, or else a `RejectionError`."""
    if not isinstance(certificate, Certificate):
        raise InputError(
            "expected a certificate, as from jaxnrp.read_certificate or a result, "
            f"not {certificate!r:.60}"
        )
    try:
        return msgspec.convert(msgspec.to_builtins(certificate, enc_hook=_builtin), Certificate)
    except (msgspec.ValidationError, TypeError, RecursionError) as error:
        raise RejectionError(f"the certificate is malformed: {error}") from None


def instance_copy(instance: Instance) -> Instance:
    """A copy made of the model's own classes, validated anew and with nothing cached."""
    check_instance(instance)
    return copy_as(Instance, instance)


def _builtin(value: object) -> object:
    if isinstance(value, Integral):
        return int(value)
    if not isinstance(value, Iterable):
        raise TypeError(f"it holds {value!r:.60}")
    items = list(islice(value, MAX_NODES + 1))
    if len(items) > MAX_NODES:
        raise InputError(f"an iterator gives more than the limit of {MAX_NODES:,} items")
    return items
