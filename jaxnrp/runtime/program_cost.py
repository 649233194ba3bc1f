"""What one call of a compiled kernel executes, counted from the text of its optimised HLO.

XLA's own cost analysis counts the body of a loop once. Here it counts as often as it runs: by the
trip count that XLA knows, or by the iterations that were measured for the loop's named scope.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

_COMPUTATION = re.compile(r"(ENTRY )?%(\S+) .*\{$")
_INSTRUCTION = re.compile(r"\s+(?:ROOT )?%(\S+) = (.*?) ([a-z][\w-]*)\((.*?)\)(.*)")
_ARRAY = re.compile(r"\b(pred|[a-z]+\d+)\[([\d,]*)\]")

# These only name memory, and launch nothing.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "after-all"}
# These move data and compute nothing.
_MOVES = {"broadcast", "concatenate", "copy", "iota", "pad", "reshape", "reverse", "transpose"}
# These touch only a part of their first operand.
_READS_PART = {"slice", "dynamic-slice", "gather"}
_WRITES_PART = {"dynamic-update-slice": 1, "scatter": 2}  # and which operand they write


@dataclass(kw_only=True)
class ProgramCost:
    """The work of one call. Of a conditional, every branch is counted."""

    operations: float = 0  # arithmetic, one for each element
    bytes_accessed: float = 0  # read and written by the fused operations
    fused_operations: float = 0  # executed; on a GPU, each is one launch
    host_tests: float = 0  # of loops and branches that depend on data; a GPU waits for each
    cycles: float = 0  # that XLA expects of the fusions on a GPU, if it was asked to tell


class _Instruction(NamedTuple):
    opcode: str
    dimensions: list[int]  # of its first array
    size: int  # in bytes
    operands: list[str]
    attributes: str

    @property
    def elements(self) -> int:
        return math.prod(self.dimensions)

    def callees(self, *keys: str) -> list[str]:
        listed = re.findall(rf"\b(?:{'|'.join(keys)})=(\{{.*?\}}|\S+)", self.attributes)
        return _names(" ".join(listed))


_Computation = dict[str, _Instruction]


def program_cost(
    hlo: str, iterations: Mapping[str, float], lengths: Mapping[str, float]
) -> ProgramCost:
    """The cost of the program `hlo`.

    For a loop whose length XLA does not know, `iterations` tells by its scope how often the body
    runs in a whole call, or else `lengths` how often each time that the loop is reached.
    """
    computations, entry = _parse(hlo)
    cost = ProgramCost()

    def visit(computation: _Computation, times: float) -> None:
        for instruction in computation.values():
            callees = instruction.callees("body", "to_apply", r"\w+_computations?")
            if instruction.opcode == "while":
                if known := re.search(r'known_trip_count":\{"n":"(\d+)', instruction.attributes):
                    runs = times * int(known[1])
                else:
                    named = re.search(r'op_name="[^"]*?(\w+)\)*/while"', instruction.attributes)
                    scope = named[1] if named else ""
                    runs = iterations.get(scope, times * lengths.get(scope, 1))
                    cost.host_tests += runs + times
                visit(computations[callees[0]], runs)
            elif instruction.opcode in ("call", "conditional"):
                cost.host_tests += times * (instruction.opcode == "conditional")
                for callee in callees:
                    visit(computations[callee], times)
            elif instruction.opcode not in _FREE:
                operations, accessed = _launch_cost(instruction, computation, computations)
                if told := re.search(r'"end_to_end_cycles":([\d.e+]+)', instruction.attributes):
                    cost.cycles += times * float(told[1])
                cost.fused_operations += times
                cost.operations += times * operations
                cost.bytes_accessed += times * accessed

    visit(computations[entry], 1)
    return cost


def _launch_cost(
    instruction: _Instruction, parent: _Computation, computations: dict[str, _Computation]
) -> tuple[int, int]:
    """The operations and the bytes of one fusion, or of one instruction outside any."""
    if instruction.opcode == "fusion":
        body = computations[instruction.callees("calls")[0]]
    else:
        inputs = {
            name: parent[name]._replace(opcode="parameter", operands=[])
            for name in instruction.operands
        }
        body = {**inputs, "root": instruction}
    read = sum(_bytes_read(name, body) for name, own in body.items() if own.opcode == "parameter")
    updates = [
        body[own.operands[_WRITES_PART[own.opcode]]].size
        for own in body.values()
        if own.opcode in _WRITES_PART
    ]
    written = sum(updates) if updates else instruction.size
    return sum(_operations(own, body) for own in body.values()), read + written


def _operations(instruction: _Instruction, body: _Computation) -> int:
    opcode = instruction.opcode
    if opcode in _FREE | _MOVES | _READS_PART or opcode == "dynamic-update-slice":
        return 0
    operands = [body[name] for name in instruction.operands]
    if opcode == "scatter":
        return operands[2].elements
    if summed := re.search(r"lhs_contracting_dims=\{([\d,]+)", instruction.attributes):
        length = math.prod(operands[0].dimensions[int(axis)] for axis in summed[1].split(","))
        return 2 * length * instruction.elements
    # A reduction, a sort or a top-k does at least one operation for each element of its input.
    return max(own.elements for own in (instruction, *operands))


def _bytes_read(name: str, body: _Computation) -> int:
    """The whole of an array, unless all its users touch only parts of it."""
    parts = 0
    for user_name, user in body.items():
        if name not in user.operands:
            continue
        if user.opcode == "bitcast":
            parts += _bytes_read(user_name, body)
        elif user.opcode in _READS_PART and user.operands[0] == name:
            parts += user.size
        elif user.opcode not in _WRITES_PART or user.operands[0] != name:
            return body[name].size
    return min(parts, body[name].size)


def _parse(hlo: str) -> tuple[dict[str, _Computation], str]:
    """The computations by name, and the name of the entry."""
    computations: dict[str, _Computation] = {}
    current: _Computation = {}
    entry = ""
    for line in hlo.splitlines():
        if heading := _COMPUTATION.match(line):
            current = computations[heading[2]] = {}
            entry = heading[2] if heading[1] else entry
        elif found := _INSTRUCTION.match(line):
            name, shape, opcode, operands, attributes = found.groups()
            arrays = [
                (dtype, [int(size) for size in sizes.split(",") if size])
                for dtype, sizes in _ARRAY.findall(shape)
            ]
            current[name] = _Instruction(
                opcode=opcode,
                dimensions=arrays[0][1] if arrays else [],
                size=sum(_item_size(dtype) * math.prod(sizes) for dtype, sizes in arrays),
                operands=_names(operands),
                attributes=attributes,
            )
    return computations, entry


def _names(text: str) -> list[str]:
    return re.findall(r"%([\w.-]+)", text)


def _item_size(dtype: str) -> int:
    return 1 if dtype == "pred" else max(int(re.sub(r"\D", "", dtype)) // 8, 1)
