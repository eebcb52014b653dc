"""A hash of this package's own code, so that no release, and no edit, can forget to change it."""

import hashlib
from pathlib import Path


def hash_of(package: Path) -> str:
    """Hash every source file of a package, whatever its line ends."""
    digest = hashlib.sha256()
    files = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    for name in sorted(files):
        source = files[name].read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + b"\0" + source + b"\0")
    return digest.hexdigest()


# Taken on import, so that it is of the code that runs and not of files edited since.
CODE = hash_of(Path(__file__).parent.parent)
