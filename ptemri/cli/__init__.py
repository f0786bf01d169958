"""Thin commands over the public API."""

import sys

# Here, since the commands' own imports fail without POSIX signals and limits.
if sys.platform == "win32":
    print("ptemri: this system is not supported; use Linux or macOS, or on Windows, WSL", file=sys.stderr)
    sys.exit(2)
