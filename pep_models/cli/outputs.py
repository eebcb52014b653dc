"""Refusing, before any work, an output file that would destroy an input or another output."""

from collections.abc import Collection, Iterable
from itertools import combinations
from pathlib import Path

from pep_models.errors import InputError
from pep_models.files import check_writable, expand, is_same_file


def writable(paths: Iterable[str] | None, extensions: Collection[str]) -> list[Path]:
    """Check each file that an option names. An output option may be given more than once."""
    return [check_writable(path, extensions) for path in paths or ()]


def method_files(methods: Iterable[str | None]) -> list[str]:
    """Return the files that these methods are read from."""
    from pep_models.methods.resolve import file_named_in

    files = (file_named_in(method) for method in methods if method)
    return [file for file in files if file]


def refuse_overwriting(inputs: Iterable[str], outputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, or is another output, under any name."""
    targets = list(outputs)
    for source in inputs:
        for target in targets:
            if is_same_file(expand(source), target):
                raise InputError(
                    f"Cannot write {target}: that would overwrite {source}, which this command "
                    "reads. Choose another name."
                )
    for target in targets:
        # A method file may import any source file, and which ones is known only once it has run.
        if target.resolve().suffix.lower() == ".py" and target.suffix.lower() != ".py":
            raise InputError(
                f"Cannot write {target}: it is a link, and that would overwrite the Python file "
                f"{target.resolve()}. Choose another name."
            )
    for first, second in combinations(targets, 2):
        if is_same_file(first, second):
            raise InputError(
                f"Cannot write both {first} and {second}: they are one file. Give each its own."
            )
