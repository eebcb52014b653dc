# Sourced by the scripts beside it. Sets $root and $bin, and defines `prepare`.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
bin=$root/.venv/bin

# prepare [EXTRA]: make sure that .venv holds the package, with that extra.
# All its text goes to standard error, so that a script's output can be piped.
prepare() {
    local extra=${1:-} stamp wanted
    stamp=$root/.venv/installed${extra:+-$extra}
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ -x "$bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        echo "Error: pep-models needs python3, version 3.11 or later, on the PATH." >&2
        exit 2
    fi
    echo "Setting up $root/.venv. This is done once, and takes a minute or two." >&2
    "$bin/python" -m pip --version >/dev/null 2>&1 || python3 -m venv "$root/.venv" >&2
    "$bin/python" -m pip install --quiet --disable-pip-version-check \
        --editable "$root${extra:+[$extra]}" >&2
    echo "$wanted" >"$stamp"
}
