"""Runs the user's file for rntc. Each message is a count of parts, and each part's length and bytes, in little-endian 32-bit numbers."""
import hashlib
import importlib.machinery
import importlib.util
import json
import os
import signal
import struct
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO, Optional


class Wrong(Exception):
    """A function broke the contract."""


def receive(pipe: BinaryIO) -> Optional[list[bytearray]]:
    head = pipe.read(4)
    if not head:
        return None
    parts = [bytearray(length) for length in struct.unpack(f"<{head[0]}I", pipe.read(4 * head[0]))]
    for part in parts:
        pipe.readinto(part)  # type: ignore[attr-defined]
    return parts


def send(pipe: BinaryIO, fields: dict[str, Any], *parts: bytes) -> None:
    whole = [json.dumps(fields).encode(), *parts]
    pipe.write(struct.pack(f"<{1 + len(whole)}I", len(whole), *map(len, whole)))
    pipe.writelines(whole)
    pipe.flush()


def load(path: Path) -> tuple[ModuleType, str]:
    """Also gives a hash of the file, and of those below its folder that it read as it loaded, such as weights."""
    opened = {path}
    is_loading = True

    def note(event: str, args: tuple[Any, ...]) -> None:
        if is_loading and event == "open" and isinstance(args[0], (str, Path)) and "r" in (args[1] or ""):
            opened.add(Path(os.path.abspath(args[0])))

    sys.addaudithook(note)
    sys.path[0] = str(path.parent)
    loader = importlib.machinery.SourceFileLoader("rntc_user_file", str(path))
    spec = importlib.util.spec_from_file_location(loader.name, path, loader=loader)
    assert spec is not None
    module = sys.modules[loader.name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    is_loading = False
    digest = hashlib.sha256()
    for file in sorted(opened):
        if path.parent in file.parents and file.is_file() and not any(part.endswith(("-packages", "__pycache__")) for part in file.parts):
            digest.update(file.read_bytes())
    return module, digest.hexdigest()


def describe(value: Any) -> str:
    return f"{value.dtype} of shape {tuple(value.shape)}" if hasattr(value, "dtype") else type(value).__name__


def call(module: ModuleType, request: list[bytearray]) -> tuple[dict[str, Any], list[bytes]]:
    import numpy as np

    fields, parts = json.loads(request[0]), request[1:]
    shape = (fields["height"], fields["width"], 3)
    if fields["call"] == "encode":
        snr = np.frombuffer(parts[1], np.float32)
        result = module.encode(np.frombuffer(parts[0], np.uint8).reshape(shape), snr)
        if not (isinstance(result, (tuple, list)) and len(result) == 2):
            raise Wrong(f"must return symbols and bytes, not {describe(result)}")
        symbols, side = np.asarray(result[0]), result[1]
        if symbols.ndim != 1 or symbols.dtype.kind != "c":
            raise Wrong(f"must return complex symbols in one dimension, not {describe(symbols)}")
        if not isinstance(side, (bytes, bytearray, memoryview)):
            raise Wrong(f"must return its side information as bytes, not {describe(side)}")
        if len(symbols) > len(snr):
            raise Wrong(f"returned {len(symbols)} symbols, and the budget has {len(snr)} cells")
        if not (np.abs(symbols) <= 1e12).all():
            raise Wrong("returned symbols that are NaN, infinite or past 1e12")
        if len(bytes(side)) >= 1 << 20:
            raise Wrong("returned 1 MB of side information or more")
        return {}, [symbols.astype(np.complex64).tobytes(), bytes(side)]
    if fields["call"] == "decode":
        arrays = [np.frombuffer(part, kind) for part, kind in zip(parts, ("c8", "f4", "f4"))]
        picture = np.asarray(module.decode(*arrays, bytes(parts[3]), shape))
        if picture.dtype != np.uint8 or picture.shape != shape:
            raise Wrong(f"must return uint8 of shape {shape}, not {describe(picture)}")
        return {}, [picture.tobytes()]
    scores = module.score(*(np.frombuffer(part, np.uint8).reshape(shape) for part in parts))
    if not (isinstance(scores, dict) and all(isinstance(name, str) and name.isprintable() and 0 < len(name) <= 64 for name in scores)):
        raise Wrong(f"must return a dict of short names and numbers, not {describe(scores)}")
    numbers = {name: float(value) for name, value in scores.items()}
    if not np.isfinite(list(numbers.values())).all():
        raise Wrong(f"returned a score that is not finite: {numbers}")
    return {"scores": numbers}, []


def explain(error: BaseException, path: Path) -> str:
    if isinstance(error, Wrong):
        return str(error)
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    return f"failed{f' at line {lines[-1]}' if lines else ''} with {type(error).__name__}: {error}"


def main() -> None:
    # Ctrl-C is for rntc, which lets the picture in hand finish. What the user's code prints or reads must not touch the pipes.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.dont_write_bytecode = True
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    path = Path(os.path.abspath(sys.argv.pop()))
    try:
        importlib.import_module("numpy")
        module, digest = load(path)
    except BaseException as error:
        send(replies, {"error": explain(error, path)})
        return
    send(replies, {"digest": digest, "functions": [name for name in ("encode", "decode", "score") if callable(getattr(module, name, None))]})
    while (request := receive(requests)) is not None:
        try:
            fields, parts = call(module, request)
        except BaseException as error:
            fields, parts = {"error": explain(error, path)}, []
        send(replies, fields, *parts)


if __name__ == "__main__":
    main()
