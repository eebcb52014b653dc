"""The modules that a method file imports: its own, and read afresh with each load of the file.

Python keeps one table of modules for the whole process, so two files that each import their
`coeffs` would share the first. While a file's code runs, its modules stand in that table. At all
other times they are kept here. Installed libraries are shared as usual.
"""

import os
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source
from pathlib import Path
from types import CodeType, ModuleType

from pep_models.files import decode

_KEY = "__neighbours__"
_LOCK = threading.RLock()


class Neighbours:
    """A context in which imports work as if this file were the script. It gives its module."""

    def __init__(self, location: Path) -> None:
        root = location.parent
        packages: list[str] = []
        while (root / "__init__.py").is_file() and root.name.isidentifier():
            packages.insert(0, root.name)
            root = root.parent
        self._module = ModuleType(f"_method_file_{location.stem}")
        vars(self._module).update(__file__=str(location), __package__=".".join(packages))
        vars(self._module)[_KEY] = self
        self._path = list(dict.fromkeys([str(location.parent), str(root)]))
        self._modules = {self._module.__name__: self._module}
        self._exits: list[ExitStack] = []

    def __enter__(self) -> ModuleType:
        stack = ExitStack()
        stack.enter_context(_LOCK)
        if not self._exits:
            self._install(stack)
        self._exits.append(stack)
        return self._module

    def __exit__(self, *error: object) -> None:
        self._exits.pop().close()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Claim a module that is not installed, and have it compiled from its source."""
        if name.partition(".")[0] in sys.builtin_module_names:
            return None
        for folder in path or self._path:  # A finder remembers a listing, and would miss new files.
            sys.path_importer_cache.pop(folder, None)
        spec = PathFinder.find_spec(name, path)
        if spec is None or not isinstance(spec.loader, SourceFileLoader) or _is_shared(spec):
            return None
        spec.loader = _FromSource(name, spec.loader.path)
        return spec

    def _install(self, stack: ExitStack) -> None:
        own = self._names_in_reach() | {name.partition(".")[0] for name in self._modules}
        hidden = {
            name: sys.modules.pop(name)
            for name in list(sys.modules)
            if name.partition(".")[0] in own and not _is_shared_module(name)
        }
        stack.callback(self._remove, set(sys.modules), hidden, list(sys.path))
        sys.modules.update(self._modules)
        sys.path[:0] = self._path
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def _remove(self, before: set[str], hidden: dict[str, ModuleType], path: list[str]) -> None:
        sys.meta_path.remove(self)
        added = [entry for entry in sys.path if entry not in path]
        self._path = list(dict.fromkeys([*self._path, *added]))
        private = [name for name in set(sys.modules) - before if not _is_shared_module(name)]
        self._modules |= {name: sys.modules.pop(name) for name in private}
        sys.modules.pop(self._module.__name__, None)
        sys.modules.update(hidden)
        sys.path[:] = path

    def _names_in_reach(self) -> set[str]:
        names: set[str] = set()
        for folder in self._path:
            with suppress(OSError):
                names.update(entry.name.removesuffix(".py") for entry in Path(folder).iterdir())
        return names


def surroundings_of(function: Callable[..., object]) -> AbstractContextManager[object]:
    """Return the context of the method file that defines a function, if one does."""
    return getattr(function, "__globals__", {}).get(_KEY) or nullcontext()


def source_text(content: bytes) -> str:
    """Decode source as Python does, or else as an editor on Windows may have saved it."""
    if b"\0" not in content:
        with suppress(SyntaxError, UnicodeDecodeError):
            return decode_source(content)
    return decode(content)


class _FromSource(SourceFileLoader):
    """Ignores cached bytecode, which misses an edit within the same second."""

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(source_text(self.get_data(self.path)), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        active = (finder for finder in sys.meta_path if isinstance(finder, Neighbours))
        vars(module)[_KEY] = next(active, None)
        super().exec_module(module)


def _is_shared_module(name: str) -> bool:
    spec = getattr(sys.modules.get(name.partition(".")[0]), "__spec__", None)
    return name == "__main__" or spec is None or _is_shared(spec)


def _is_shared(spec: ModuleSpec) -> bool:
    """Tell an installed or compiled module from a user's source file, or folder of them."""
    if spec.origin and not spec.origin.endswith(".py"):
        return True
    paths = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
    return not paths or any(os.path.realpath(path).startswith(_libraries()) for path in paths)


@cache
def _libraries() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[1])]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)
