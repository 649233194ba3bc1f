"""A plan's "module:function": read with the plan, and run from that very source on any worker.

Nothing of it is executed before its run's own process. Modules beside the plan travel with the job,
so workers need no shared files. An installed module must be the same on every worker.
"""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib import import_module
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, spec_from_loader
from pathlib import Path
from typing import Any, NamedTuple

from jaxnrp.model.errors import InputError


class Source(NamedTuple):
    path: str
    text: bytes


@dataclass(frozen=True, kw_only=True)
class Function:
    """`digest` covers the function's module, and all that this imports from the same place."""

    name: str
    digest: str
    travelling: dict[str, Source] = field(repr=False, hash=False)

    def load(self) -> Callable[..., Any]:
        if self.travelling:
            sys.meta_path.insert(0, _Importer(self.travelling))
        elif find_function(self.name, None).digest != self.digest:
            raise InputError(f"the source of {self.name} differs from what the plan was read with")
        module, _, function = self.name.partition(":")
        return getattr(import_module(module), function)


def find_function(name: str, folder: Path | None) -> Function:
    """In `folder`, or else among the installed modules."""
    if not (parts := re.fullmatch(r"((\w+)(?:\.\w+)*):(\w+)", name)):
        raise InputError(f'expected "module:function", not {name!r:.60}')
    module, package, function = parts.groups()
    if package in sys.stdlib_module_names:
        raise InputError(f"{package} is a module of Python's own; give yours another name")
    travelling = _sources(module, folder.absolute()) if folder else {}
    sources = travelling or _installed(module, package)
    if not sources:
        raise InputError(f"there is no module {module} beside the plan, and none is installed")
    tree = _parsed(sources[module])
    takes_all = any(isinstance(node, ast.alias) and node.name == "*" for node in ast.walk(tree))
    if not (takes_all or function in compile(tree, module, "exec").co_names):
        raise InputError(f"{sources[module].path} has no function {function}")
    # A checkout on Windows has other line ends.
    texts = sorted((own, source.text.splitlines()) for own, source in sources.items())
    digest = hashlib.sha256(repr(texts).encode()).hexdigest()[:20]
    return Function(name=name, digest=digest, travelling=travelling)


def _installed(module: str, package: str) -> dict[str, Source]:
    spec = find_spec(package) if package != "__main__" else None
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return next(filter(None, (_sources(module, Path(p).parent, package) for p in places)), {})


def _sources(module: str, folder: Path, package: str | None = None) -> dict[str, Source]:
    """`module`, and all that it imports from `folder` or only from a `package` there."""
    found: dict[str, Source] = {}

    def visit(name: str) -> None:
        top = name.partition(".")[0]
        is_foreign = top != package if package else top in {"jaxnrp", *sys.stdlib_module_names}
        stem = folder.joinpath(*name.split("."))
        paths = [path for path in (f"{stem}/__init__.py", f"{stem}.py") if os.path.isfile(path)]
        if name in found or is_foreign or not paths:
            return
        try:
            found[name] = Source(paths[0], Path(paths[0]).read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", paths[0]) from None
        for imported in _imports(name, found[name]):
            visit(imported)
        while name := name.rpartition(".")[0]:
            visit(name)
            found.setdefault(
                name, Source(str(folder.joinpath(*name.split("."), "__init__.py")), b"")
            )

    visit(module)
    return found


def _imports(module: str, source: Source) -> Iterator[str]:
    """Every name that may be a module which it imports."""
    package = module.split(".")[: None if source.path.endswith("__init__.py") else -1]
    for node in ast.walk(_parsed(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            yield (base := ".".join(filter(None, [*start, node.module])))
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _parsed(source: Source) -> ast.Module:
    try:
        compile(source.text, source.path, "exec")  # which finds more mistakes than parsing does
        return ast.parse(source.text)
    except (SyntaxError, ValueError) as error:
        cause = f"is not valid Python: {error.args[0]}"
        raise InputError(cause, source.path, getattr(error, "lineno", None)) from None


class _Importer(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Modules from memory, which keep the `__file__` that they were read from."""

    def __init__(self, sources: dict[str, Source]) -> None:
        self._sources = sources

    def find_spec(self, fullname: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return spec_from_loader(fullname, self) if fullname in self._sources else None

    def get_filename(self, fullname: str) -> str:
        return self._sources[fullname].path

    def get_data(self, path: str) -> bytes:
        texts = dict(self._sources.values())
        return texts[path] if path in texts else Path(path).read_bytes()
