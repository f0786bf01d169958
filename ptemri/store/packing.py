"""A tree as two strings of bytes: for state that is saved often, and has thousands of small arrays."""

import json
from typing import Any

import numpy as np

from ptemri.store.tree import Tree, check_node, plain


def pack(tree: Tree) -> tuple[bytes, bytes]:
    """The layout as JSON, and the contents of the arrays end to end."""
    contents = bytearray()

    def layout(node: Any) -> Any:
        check_node(node)
        if isinstance(node, dict):
            return {"dict": {key: layout(value) for key, value in node.items()}}
        if isinstance(node, list):
            return [layout(value) for value in node]
        if isinstance(node, np.ndarray):
            place = {"array": node.dtype.str, "shape": node.shape, "offset": len(contents)}
            contents.extend(node.tobytes())
            return place
        return plain(node)

    return json.dumps(layout(tree)).encode(), bytes(contents)


def unpack(layout: bytes, contents: bytes) -> Tree:
    """The inverse of `pack`."""

    def restored(node: Any) -> Any:
        if isinstance(node, list):
            return [restored(value) for value in node]
        if not isinstance(node, dict):
            return node
        if "dict" in node:
            return {key: restored(value) for key, value in node["dict"].items()}
        return np.ndarray(node["shape"], node["array"], contents, node["offset"]).copy()

    return restored(json.loads(layout))
