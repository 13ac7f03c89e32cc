"""The user's files: their names on the disk, and what each is for."""

import os
import re
import shutil
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from relfit.errors import InputError
from relfit.ingest.columns.roles import are_swapped
from relfit.ingest.formats.sources import open_sheets
from relfit.ingest.options import Options
from relfit.ingest.recipes import is_recipe
from relfit.support import limits
from relfit.support.files import is_sqlite, read_bytes
from relfit.support.words import listed, quoted

# Each file's name, with its role: one of ROLES, or "part" for what lies beside a shapefile.
Files: TypeAlias = dict[str, str]
ROLES = {
    "records": "Failures or stops",
    "inventory": "Inventory of all assets",
    "both": "Both, on two sheets or in a zip",
    "study": "Study",
    "other": "Prior, system file or earlier forecast",
}
# By a key that only that command's JSON has.
_SAVED = {b'"saved":': ("fit.prior", "predict.prior"), b'"risk_ranking":': ("forecast.against",)}
_PARTS = (".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")


def safe_name(name: str) -> str:
    """One that any system takes as a plain file in the folder, and no command as an option."""
    bare = re.sub(r'[<>:"|?*\x00-\x1f\ud800-\udfff]', "_", re.split(r"[/\\]", name)[-1])
    bare = " ".join(bare.encode()[-200:].decode(errors="ignore").split()).lstrip(".- ").rstrip(". ") or "file"
    return "_" * bool(re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", bare)) + bare


def keep(path: Path, content: BinaryIO) -> None:
    # An earlier step may share the file of this name.
    path.unlink(missing_ok=True)
    with open(path, "xb") as file:
        shutil.copyfileobj(content, file)


def share(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def kind_of(path: Path) -> tuple[str, tuple[str, ...]]:
    """Its role or "recipe", by what it holds; and the fields that it would fill."""
    if is_sqlite(path):
        return "study", ()
    if is_recipe(path):
        with suppress(ValueError, RecursionError):
            if "recipe" not in tomllib.loads(read_bytes(path, limits.SYSTEM_FILE_BYTES).decode("utf-8-sig")):
                return "other", ("availability.system",)
        return "recipe", ()
    with open(path, "rb") as file:
        # Without the zeros of UTF-16, in which PowerShell saves what a command prints.
        if re.search(rb'\{\s*"schema": ?\d+,\s*"version"', file.read(200).replace(b"\0", b"")):
            saved = file.read().replace(b"\0", b"")
            return "other", next((fields for key, fields in _SAVED.items() if key in saved), ())
    return "part" if path.name.lower().endswith(_PARTS) else "records", ()


def with_layers_joined(files: Files) -> Files:
    """A shapefile's table is a part of it, and passes on its role."""
    joined = dict(files)
    for name in (name for name in files if name.lower().endswith(".shp")):
        for table in (own for own in files if own.lower() == f"{name[:-4].lower()}.dbf"):
            joined[name] = files[table] if files[table] == "inventory" else files[name]
            joined[table] = "part"
    return joined


def parts_of(files: Files, name: str) -> list[str]:
    stem = name.rpartition(".")[0] + "."
    layer = name.lower().endswith((".shp", ".dbf"))
    return [own for own, role in files.items() if layer and role == "part" and own.startswith(stem)]


def is_joined(files: Files, name: str) -> bool:
    """Whether it is a part of another of the files."""
    return any(name in parts_of(files, own) for own, role in files.items() if role != "part")


def named(files: Files, role: str) -> list[str]:
    return [
        name
        for name, own in files.items()
        if own == role or (own == "both" and role in ("records", "inventory"))
    ]


def check_whole(files: Files) -> None:
    for name, role in files.items():
        if not os.path.exists(name):
            raise InputError(f"The recipe also uses {name}. Drop that file too, or remove it from the list.")
        if role == "part" and not is_joined(files, name):
            raise InputError(f"{name} is part of a shapefile. Drop its .shp and .dbf too.")


def check_chosen(files: Files, option: str, text: str, may_be_stated: bool) -> None:
    """A field names only a file that was dropped: the page follows no path."""
    stated = may_be_stated and not re.search(r"[/\\]|^\w:", text) and not os.path.exists(text)
    if files.get(text) != "other" and not stated:
        raise InputError(f"⟦{option}⟧ names {quoted(text)}. Drop that file on the page, or clear the field.")


def sorted_out(files: Files) -> tuple[Files, list[str]]:
    """With an inventory told from among the records, and what was done in words."""
    sheets = {}
    logs = [name for name, role in files.items() if role == "records"]
    for name in logs[: 20 * (len(logs) > 1)]:
        with suppress(InputError):
            sheets[name] = open_sheets(name, Options())[0]
    found = [
        name for name, own in sheets.items() if any(are_swapped(own, s, Options()) for s in sheets.values())
    ]
    said, older = [], [name for name, role in files.items() if role == "inventory"]
    if found:
        gone = {*older, *(part for name in older for part in parts_of(files, name))}
        files = {name: role for name, role in files.items() if name not in gone} | {found[-1]: "inventory"}
        said.append(f"{found[-1]} is taken as the inventory{f', in place of {listed(older)}' * bool(older)}.")
    if len(logs := named(files, "records")) > 1:
        said.append(
            f"{listed(logs)} are read together, as one record. If that is wrong, change or remove one."
        )
    return files, said
