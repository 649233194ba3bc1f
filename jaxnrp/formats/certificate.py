"""The certificate file: JSON that names cells as "day/shift/skill" and nurses by id."""

import json
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace

from jaxnrp.formats.output import write_atomic
from jaxnrp.formats.reading.syntax import load_json
from jaxnrp.formats.reading.text import FilePath, check_value_count, read_text
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance, check_instance
from jaxnrp.model.roster import choices
from jaxnrp.proof.certificate import (
    MAX_DIGITS,
    MAX_NODES,
    Certificate,
    CountDuals,
    GroupCertificate,
    Node,
    TallyDual,
    TallyRow,
    Tree,
    owner_of,
)
from jaxnrp.proof.cut import Cut, Multipliers
from jaxnrp.proof.fingerprint import fingerprint, side_row_ranks
from jaxnrp.proof.rejection import RejectionError
from jaxnrp.proof.snapshot import certificate_copy

MAX_BYTES = 256 * 2**20

_FORMAT = "jaxnrp-certificate"
_NEWEST_VERSION = 3
_LACKS = {1: "trees, side duals or infeasibility", 2: "count duals or tallies"}  # by version
_MAX_OBJECTS = 4 * MAX_NODES  # a node, its duals, its question, and a cut
# A name that the instance lacks is for `verify` to reject: the file may be for another instance.
_NO_SUCH_ROW = -1

_Cell = Annotated[str, msgspec.Meta(pattern=r"^[0-9]+/.")]
_Part = TypeVar("_Part", bound=msgspec.Struct)
_Name = TypeVar("_Name")
_Reorder = Callable[[tuple[int, ...]], tuple[int, ...]]


class _File(msgspec.Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    format: str
    version: int
    instance: str
    fingerprint: str
    lower_bound: int | None
    shifts: list[str] = []  # the order of a tally's amounts, after that of a day off
    groups: list[Any]
    trees: list[Any] = []


class _Group(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    scale: int
    nurse_duals: dict[str, int]
    cover_duals: dict[_Cell, int] = {}
    side_duals: dict[str, int] | msgspec.UnsetType = msgspec.UNSET
    cuts: list[Any] = []
    count_duals: list["_Table"] | msgspec.UnsetType = msgspec.UNSET


class _Table(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    nurse: str
    days: tuple[int, ...]
    tallies: list["_Tally"]


class _Tally(msgspec.Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    days: tuple[int, ...] | None = None  # by default the table's
    amounts: tuple[int, ...]
    dual: int


class _Cut(msgspec.Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    dual: int
    denominator: int
    minimum: dict[_Cell, int] = {}
    target: dict[_Cell, int] = {}
    nurses: dict[str, int] = {}


class _Tree(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    lower_bound: int | None
    nurses: list[str]
    choices: list[str | None]
    cells: list[_Cell] = []
    side_rows: list[str] = []
    tallies: tuple[TallyRow, ...] | msgspec.UnsetType = msgspec.UNSET
    cuts: tuple[Cut, ...] = ()
    nodes: tuple[Node, ...]


class _Names(NamedTuple):
    """What the file calls each of the instance's indices."""

    nurses: list[str]
    choices: list[str | None]
    cells: list[str]
    side_rows: list[str]

    @staticmethod
    def of(instance: Instance) -> "_Names":
        every = choices(instance)
        return _Names(
            nurses=[nurse.id for nurse in instance.nurses],
            choices=every,
            cells=[f"{day}/{cell}" for day in range(instance.days) for cell in every[1:]],
            side_rows=[str(rank) for rank in side_row_ranks(instance)],
        )


def write_certificate(instance: Instance, certificate: Certificate, path: FilePath) -> None:
    """Write a certificate for `instance`, in the oldest version of the format that can hold it."""
    check_instance(instance)
    try:
        certificate = certificate_copy(certificate)
    except RejectionError as fault:
        raise InputError(str(fault), path) from None
    if certificate.fingerprint != fingerprint(instance):
        raise InputError(f"the certificate is for another instance than {instance.name!r}", path)
    names = _Names.of(instance)
    groups = [_stored_group(group, names) for group in certificate.groups]
    has_tables = _has_tables(certificate)
    file = _File(
        format=_FORMAT,
        version=3 if _omits_own_rows(instance, certificate) else _least_version(certificate),
        instance=certificate.instance,
        fingerprint=certificate.fingerprint,
        lower_bound=certificate.lower_bound,
        shifts=list(instance.shift_ids) if has_tables else [],
        groups=[] if has_tables else groups,
    )
    text = json.dumps(msgspec.to_builtins(file), indent=2, ensure_ascii=False).removesuffix("\n}")
    if has_tables and groups:
        text = text.removesuffix("[]") + _list_text(groups)
    if certificate.trees:
        trees = [_stored_tree(tree, names) for tree in certificate.trees]
        text += f',\n  "trees": {_list_text(trees)}'
    write_atomic(path, text + "\n}\n")
    if len(text) >= MAX_BYTES:
        warnings.warn(
            f"{path} is larger than verify's limit of {MAX_BYTES >> 20} MiB", stacklevel=2
        )


def read_certificate(instance: Instance, path: FilePath) -> Certificate:
    """Read a certificate in the terms of `instance`. Whether it holds is for `verify` to say."""
    check_instance(instance)
    text = read_text(path, limit=MAX_BYTES)
    may_be_large = '"trees"' in text or '"count_duals"' in text
    document = _load_with_trees(text, path) if may_be_large else load_json(text, path)
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f'is not a certificate: it lacks "format": "{_FORMAT}"', path, 1)
    if (version := document.get("version", 1)) not in range(1, _NEWEST_VERSION + 1):
        raise InputError(
            f"is a certificate of version {version!r:.20}, but this jaxnrp reads versions up to "
            f"{_NEWEST_VERSION}; upgrade jaxnrp",
            path,
        )
    if long := re.search(rf":\s*+-?[0-9]{{{MAX_DIGITS + 1}}}", text):
        line = text.count("\n", 0, long.end()) + 1
        raise InputError(f"has a number of more than {MAX_DIGITS} digits", path, line)
    file = _convert(document, _File, path)
    names = _Names.of(instance)
    reorder = _reordering(file.shifts, instance.shift_ids)
    certificate = Certificate(
        instance=file.instance,
        fingerprint=file.fingerprint,
        lower_bound=file.lower_bound,
        groups=tuple(_read_group(member, names, reorder, path) for member in file.groups),
        trees=tuple(_read_tree(member, names, reorder, path) for member in file.trees),
    )
    if (needed := _least_version(certificate)) > version:
        raise InputError(f"is of version {version}, which has no {_LACKS[needed - 1]}", path)
    return certificate


def _least_version(certificate: Certificate) -> int:
    if _has_tables(certificate) or any(tree.tallies for tree in certificate.trees):
        return 3
    has_side_duals = any(group.side_duals for group in certificate.groups)
    return 2 if has_side_duals or certificate.trees or certificate.lower_bound is None else 1


def _has_tables(certificate: Certificate) -> bool:
    nodes = (node for tree in certificate.trees for node in tree.nodes)
    in_trees = any(node.duals and node.duals.counts for node in nodes)
    return in_trees or any(group.count_duals for group in certificate.groups)


def _omits_own_rows(instance: Instance, certificate: Certificate) -> bool:
    """Whether it may rest on a nurse's own hard row, which older checkers know only by its dual."""
    listed = {row for group in certificate.groups for row, _ in group.side_duals}
    listed.update(row for tree in certificate.trees for row in tree.side_rows)
    rows = (row for index, row in enumerate(instance.side_rows) if index not in listed)
    return any(owner_of(row) is not None for row in rows)


def _stored_group(group: GroupCertificate, names: _Names) -> _Group:
    cuts = [
        _Cut(
            dual=dual,
            denominator=cut.denominator,
            minimum=_by_name(cut.minimum, names.cells),
            target=_by_name(cut.target, names.cells),
            nurses=_by_name(cut.nurses, names.nurses),
        )
        for cut, dual in group.cut_duals
    ]
    return _Group(
        scale=group.scale,
        nurse_duals=_by_name(group.nurse_duals, names.nurses),
        cover_duals=_by_name(group.cover_duals, names.cells),
        side_duals=_by_name(group.side_duals, names.side_rows) or msgspec.UNSET,
        cuts=cuts,
        count_duals=[_stored_table(table, names) for table in group.count_duals] or msgspec.UNSET,
    )


def _stored_table(table: CountDuals, names: _Names) -> _Table:
    tallies = [
        _Tally(
            days=None if own.days == table.days else own.days, amounts=own.amounts, dual=own.dual
        )
        for own in table.tallies
    ]
    return _Table(nurse=_named([table.nurse], names.nurses)[0], days=table.days, tallies=tallies)


def _stored_tree(tree: Tree, names: _Names) -> _Tree:
    return _Tree(
        lower_bound=tree.lower_bound,
        nurses=_named(tree.nurses, names.nurses),
        choices=_named(tree.choices, names.choices),
        cells=_named(tree.cells, names.cells),
        side_rows=_named(tree.side_rows, names.side_rows),
        tallies=tree.tallies or msgspec.UNSET,
        cuts=tree.cuts,
        nodes=tree.nodes,
    )


def _list_text(parts: Sequence[_Group | _Tree]) -> str:
    return "[\n" + ",\n".join(map(_part_text, parts)) + "\n  ]"


def _part_text(part: _Group | _Tree) -> str:
    """One line for each list of names, and for each cut, table, tally row and node."""
    lines = []
    for key, value in msgspec.structs.asdict(part).items():
        if value is msgspec.UNSET:
            continue
        if key in ("cuts", "count_duals", "tallies", "nodes") and value:
            items = ",\n".join(f"        {msgspec.json.encode(item).decode()}" for item in value)
            lines.append(f'      "{key}": [\n{items}\n      ]')
        else:
            lines.append(f'      "{key}": {json.dumps(value, ensure_ascii=False)}')
    return "    {\n" + ",\n".join(lines) + "\n    }"


def _load_with_trees(text: str, path: FilePath) -> dict[str, Any]:
    """The top-level members. Trees can be large, so they stay text until their types are known."""
    if text.count("{") > _MAX_OBJECTS:
        raise InputError(f"holds more than the limit of {MAX_NODES:,} nodes allows", path)
    try:
        members = msgspec.json.decode(text, type=dict[str, msgspec.Raw])
        trees = msgspec.json.decode(members.pop("trees", b"[]"), type=list[msgspec.Raw])
        check_value_count(sum(bytes(value).count(b",") for value in members.values()), path)
        rest = {key: msgspec.json.decode(value) for key, value in members.items()}
    except msgspec.ValidationError as error:
        raise InputError(f"is not a certificate: {error}", path) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(f"is not valid JSON: {error}", path) from None
    except RecursionError:
        raise InputError("is nested too deeply", path) from None
    return rest | {"trees": trees}


def _reordering(stored: Sequence[str], shifts: Sequence[str]) -> _Reorder:
    """Puts amounts in the instance's order. Those of other shifts become none, and are rejected."""
    index = _index_of(stored)
    is_same_set = sorted(stored) == sorted(shifts)

    @cache
    def reorder(amounts: tuple[int, ...]) -> tuple[int, ...]:
        if not is_same_set or len(amounts) != 1 + len(shifts):
            return ()
        return amounts[0], *(amounts[1 + index[shift]] for shift in shifts)

    return reorder


def _read_group(
    member: object, names: _Names, reorder: _Reorder, path: FilePath
) -> GroupCertificate:
    group = _convert(member, _Group, path)
    cells = _index_of(names.cells)
    nurses = _index_of(names.nurses)

    def read(stored: _Cut) -> tuple[Cut, int]:
        cut = Cut(
            denominator=stored.denominator,
            minimum=_by_index(stored.minimum, cells),
            target=_by_index(stored.target, cells),
            nurses=_by_index(stored.nurses, nurses),
        )
        return cut, stored.dual

    def read_table(table: _Table) -> CountDuals:
        tallies = tuple(
            TallyDual(table.days if own.days is None else own.days, reorder(own.amounts), own.dual)
            for own in table.tallies
        )
        return CountDuals(nurses.get(table.nurse, _NO_SUCH_ROW), table.days, tallies)

    return GroupCertificate(
        scale=group.scale,
        nurse_duals=_by_index(group.nurse_duals, nurses),
        cover_duals=_by_index(group.cover_duals, cells),
        cut_duals=tuple(read(_convert(cut, _Cut, path)) for cut in group.cuts),
        side_duals=_by_index(group.side_duals or {}, _index_of(names.side_rows)),
        count_duals=tuple(map(read_table, group.count_duals or ())),
    )


def _read_tree(member: object, names: _Names, reorder: _Reorder, path: FilePath) -> Tree:
    tree = _convert(member, _Tree, path)

    def read_table(table: CountDuals) -> CountDuals:
        tallies = tuple(replace(own, amounts=reorder(own.amounts)) for own in table.tallies)
        return replace(table, tallies=tallies)

    def read(node: Node) -> Node:
        if not (node.duals and node.duals.counts):
            return node
        counts = tuple(map(read_table, node.duals.counts))
        return replace(node, duals=replace(node.duals, counts=counts))

    return Tree(
        lower_bound=tree.lower_bound,
        nurses=_indices(tree.nurses, _index_of(names.nurses)),
        choices=_indices(tree.choices, _index_of(names.choices)),
        cells=_indices(tree.cells, _index_of(names.cells)),
        side_rows=_indices(tree.side_rows, _index_of(names.side_rows)),
        tallies=tree.tallies or (),
        cuts=tree.cuts,
        nodes=tuple(map(read, tree.nodes)),
    )


def _named(indices: Sequence[int], names: Sequence[_Name]) -> list[_Name]:
    if len({index for index in indices if 0 <= index < len(names)}) < len(indices):
        raise InputError("the certificate names a row twice, or one that the instance lacks")
    return [names[index] for index in indices]


def _by_name(pairs: Multipliers, names: Sequence[str]) -> dict[str, int]:
    keys = _named([index for index, _ in pairs], names)
    return dict(zip(keys, (value for _, value in pairs), strict=True))


def _index_of(names: Sequence[_Name]) -> dict[_Name, int]:
    return {name: index for index, name in enumerate(names)}


def _indices(names: Iterable[_Name], index: Mapping[_Name, int]) -> tuple[int, ...]:
    return tuple(index.get(name, _NO_SUCH_ROW) for name in names)


def _by_index(values: Mapping[str, int], index: Mapping[str, int]) -> Multipliers:
    return tuple(sorted(zip(_indices(values, index), values.values(), strict=True)))


def _convert(member: object, kind: type[_Part], path: FilePath) -> _Part:
    try:
        if isinstance(member, msgspec.Raw):
            return msgspec.json.decode(member, type=kind)
        return msgspec.convert(member, kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        what = kind.__name__.strip("_").lower()
        line = getattr(member, "line", None)
        raise InputError(f"malformed {what}: {error}", path, line) from None
