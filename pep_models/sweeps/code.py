"""A hash of this package's own code, so that no release, and no edit, can forget to change it."""

import hashlib
from pathlib import Path


def hash_of(package: Path) -> str:
    """Hash every source file of a package, whatever its line ends."""
    digest = hashlib.sha256()
    for name, path in sorted((p.relative_to(package).as_posix(), p) for p in package.rglob("*.py")):
        digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


# Taken on import, so that it is of the code that runs and not of files edited since.
CODE = hash_of(Path(__file__).parent.parent)
