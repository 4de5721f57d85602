"""A Verilog-A model that travels with a task, to a machine that shares no file with this one."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pycryo.errors import InputError
from pycryo.toolchain import cache
from pycryo.toolchain.compiler import compile_model
from pycryo.toolchain.sources import find_include, include_folders, model_digest, modules_in, read_sources

_INCLUDE = re.compile(rb'`include\s*"([^"\n]+)"')


@dataclass(frozen=True)
class PortableModel:
    """The source as it was when the work began, with its includes renamed to lie in one folder."""

    name: str
    digest: str
    modules: frozenset[str]
    files: tuple[tuple[str, bytes], ...] = field(repr=False)

    @classmethod
    def of(cls, name: str) -> "PortableModel":
        main, *included = sources = read_sources(name)
        folders = include_folders(main)
        flat = {main: main.name} | {file: f"{row}-{main.stem}.vams" for row, file in enumerate(included)}

        def flattened(file: Path) -> bytes:
            def renamed(match: re.Match[bytes]) -> bytes:
                found = find_include(match[1].decode(errors="replace"), file, folders)
                return f'`include "{flat[found]}"'.encode() if found in flat else match[0]

            return _INCLUDE.sub(renamed, sources[file])

        files = tuple((flat[file], flattened(file)) for file in sources)
        return cls(name, cache.digest(*sources.values()), frozenset(modules_in(*sources.values())), files)

    def compile(self) -> Path:
        """The `.osdi` for this machine's CPU, from its own copy of the source if that is the same."""
        with suppress(InputError):
            if model_digest(self.name) == self.digest:
                return compile_model(self.name)
        folder = cache.cache_dir() / "sources" / cache.digest(*(content for _, content in self.files))[:24]
        with cache.building(folder / "all"):
            for name, content in self.files:
                if not cache.is_intact(folder / name):
                    cache.store(folder / name, content)
        return compile_model(folder / self.files[0][0])
