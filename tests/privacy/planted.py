"""Marked values in every input of a simulated study, and a search of every byte that is written."""

import base64
import io
import re
import sqlite3
import struct
import zipfile
from contextlib import closing
from datetime import date, timedelta

import edfio
import pandas as pd
import xarray
import yaml
from PIL import Image

FOLDER = "wardxfolder"
INSURANCE = [7_713_000_019 + 7_919 * n**2 for n in range(60)]
# What has no role, and may stand nowhere. Patterns are matched against bytes in lower case.
SECRETS = [
    rb"secretx\w+",
    *(rb"19\d\d-11-23", rb"23\.11\.19\d\d", rb"23-nov-19\d\d"),
    *(str(number).encode() for number in INSURANCE[:3]),
    *(re.escape(struct.pack(kind, n).lower()) for n in INSURANCE[:3] for kind in ("<d", "<q")),
]
# What may stand in the study's own results, but in no figure and no export.
IDENTIFIERS = [rb"personx\d+", rb"filex\d+", rb"tablex", FOLDER.encode(), rb"20[12]\d-\d\d-\d\d"]


def plant(study):
    """Rename a simulated study's people, files and tables, and add columns that have no role."""
    folder, keys = study.parent, yaml.safe_load(study.read_text())
    paths = [keys["recordings"], keys.get("participants"), keys.get("scores", {}).get("file")]
    tables = {path: pd.read_csv(folder / path, dtype=str) for path in filter(None, paths)}
    files = tables[keys["recordings"]]
    numbers = {name: n for n, name in enumerate(files["subject"].unique())}
    (folder / FOLDER).mkdir()
    for row, (name, subject) in enumerate(zip(files["file"], files["subject"], strict=True)):
        new = f"{FOLDER}/filex{row:03}{(folder / name).suffix}"
        (folder / name).rename(folder / new)
        files.loc[row, "file"] = new
        if new.endswith(".edf"):
            _mark_header(folder / new, numbers[subject], row)
    for path, table in tables.items():
        person = table["subject"].map(numbers)
        table["subject"] = [f"personx{n:02}" for n in person]
        if path == keys["recordings"] and "participants" in keys:
            table["nurse"] = [f"secretxnurse{n % 2}" for n in person]
        else:
            # The doctor and the year of birth go with the group, and so are found as confounds.
            ill = table["group"].ne("HC") * 1 if "group" in table else person % 2
            table["surname"] = [f"Secretxname{n}" for n in person]
            table["born"] = [f"23.11.{year}" for year in 1960 - 12 * ill + person % 17]
            table["insurance"] = [INSURANCE[n] for n in person]
            table["doctor"] = [f"Dr Secretxdoctor{'ab'[n]}" for n in ill]
        (folder / path).unlink()
        table.to_csv(folder / f"tablex_{path}", index=False)
    study.write_text(re.sub(r"(\w+\.csv)", r"tablex_\1", study.read_text()))
    for truth in folder.glob("truth*"):
        truth.unlink()
    return study


def _mark_header(path, person, row):
    edf = edfio.read_edf(path.read_bytes())
    edf.patient = edfio.Patient(
        code=f"secretxcode{person}", name=f"Secretxheader{person}", birthdate=date(1950, 11, 23)
    )
    edf.recording = edfio.Recording(
        startdate=date(2021, 1, 1) + timedelta(days=row),
        investigator_technician_code="secretxtechnician",
        hospital_administration_code=f"secretxcase{row}",
    )
    said = edfio.EdfAnnotation(1.0, None, f"Mrs Secretxmark{person} coughs")
    headers = {"patient": edf.patient, "recording": edf.recording}
    edfio.Edf(edf.signals, annotations=[*edf.annotations, said], **headers).write(path)


def matches(patterns, content):
    content = content.lower()
    return sorted({match for pattern in patterns for match in re.findall(pattern, content)})


def leaks(patterns, paths):
    """The patterns that each file holds in its name or content, for those that hold any."""
    assert paths
    texts = ((path, b"\n".join([path.name.encode(), *decoded(path)])) for path in paths)
    return {str(path): held[:4] for path, text in texts if (held := matches(patterns, text))}


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def decoded(path):
    """A file's bytes, and whatever is compressed or encoded within them."""
    content = path.read_bytes()
    if content.startswith(b"\x89PNG"):
        yield str(Image.open(path).text).encode()
        return
    yield content
    if content.startswith(b"PAR1"):
        yield pd.read_parquet(path).to_csv().encode()
    elif content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [archive.read(name) for name in archive.namelist()]
        yield from members
        yield from (member.replace(b"\0", b"") for member in members)  # NumPy's text is UTF-32
    elif content.startswith(b"\x89HDF"):
        for values in xarray.load_dataset(path, engine="h5netcdf").variables.values():
            is_text = values.dtype.kind in "OUS"
            yield str(values.values.tolist()).encode() if is_text else values.values.tobytes()
    elif content.startswith(b"SQLite"):
        with closing(sqlite3.connect(path)) as database:
            yield "\n".join(database.iterdump()).encode()
    else:
        yield content.replace(b"\0", b"") if b"\0" in content else b""
        yield from map(base64.b64decode, re.findall(rb"svg\+xml;base64,([\w+/=]+)", content))
