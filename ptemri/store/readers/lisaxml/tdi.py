"""TDI data in lisaXML, the format of the Mock LISA Data Challenges."""

import re
import zlib
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.lisa.instrument import MLDC, Instrument
from ptemri.lisa.orbits import AnalyticOrbits
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.columns import recorded
from ptemri.store.readers.lisaxml.document import blocks, parameters_of, read_document
from ptemri.store.readers.lisaxml.sources import ANGLE, LENGTH, TIME, value_of
from ptemri.store.readers.recording import Column, Quantity, Recording, check_room
from ptemri.store.readers.settings import DataSettings
from ptemri.store.text import parse_number

_STRAIN_LENGTH = 1e10 / SPEED_OF_LIGHT  # s
_STRAIN_LABEL = re.compile(r"^([xyzae])[sp]$", re.IGNORECASE)
_PSEUDO_LISA = dict.fromkeys(("timeoffset", "initialposition", "initialrotation"), Quantity("0"))  # defaults
_REACH = 24  # samples on each side of the differentiating filter


def read_lisaxml(path: Path, settings: DataSettings) -> Recording:
    """The time series of the document's TDI observables. Strain is read only where there is nothing else."""
    root, kinds = read_document(path), dict[bool, list[tuple[str, Column]]]()
    for observable in blocks(root, "TDIObservable"):
        for series in blocks(observable, "TimeSeries"):
            (labels, table), scalars = _read_array(series, path.parent), parameters_of(series)
            kinds.setdefault(_is_strain(observable, labels), []).extend(
                (_STRAIN_LABEL.sub(r"\1", label), Column(values, scalars=scalars))
                for label, values in zip(labels, table.T, strict=True)
            )
    if not kinds:
        raise InputError("this lisaXML file holds no TDI data; a key holds only sources")
    labels, columns = map(list, zip(*kinds[strain := min(kinds)], strict=True))
    found = recorded(labels, lambda places: [columns[i] for i in places], [], settings)
    if strain:
        dt = value_of(columns[0].scalars, "Cadence", TIME)
        found.channels = {name: _frequency_from_strain(values, dt) for name, values in found.channels.items()}
        found.times, found.notes = None, [*found.notes, "converted: from strain to fractional frequency"]
    return replace(found, format="lisaXML", instrument=_instrument(root), convention="mldc")


def _is_strain(observable: Element, labels: list[str]) -> bool:
    stated = parameters_of(observable).get("datatype")
    if stated and stated.text.lower() not in ("strain", "fractionalfrequency"):
        raise InputError(f"DataType {stated.text[:40]!r} is neither FractionalFrequency nor Strain")
    return stated.text.lower() == "strain" if stated else any(map(_STRAIN_LABEL.match, labels))


def _frequency_from_strain(strain: Floats, dt: float) -> Floats:
    """The derivative half a step before each strain sample, which is where the frequency samples sit."""
    lag = np.arange(-_REACH, _REACH) + 0.5
    taps = -np.sin(np.pi * lag) / (np.pi * lag**2) * np.kaiser(2 * _REACH, 10)
    taps /= -(taps @ lag)
    with np.errstate(all="ignore"):
        padded = np.pad(strain.astype(float), (_REACH, _REACH - 1), "reflect", reflect_type="odd")
        return np.convolve(padded, taps, "valid") * np.divide(_STRAIN_LENGTH, dt)


def _instrument(root: Element) -> Instrument | None:
    for block in blocks(root, "PseudoLISA"):
        parameters = _PSEUDO_LISA | parameters_of(block)
        if value_of(parameters, "TimeOffset", TIME) != 0:
            raise InputError("a PseudoLISA with a TimeOffset other than 0 is not supported")
        position, rotation = (value_of(parameters, f"Initial{x}", ANGLE) for x in ("Position", "Rotation"))
        if (arm_length := value_of(parameters, "Armlength", LENGTH)) <= 0:
            raise InputError(f"Armlength = {arm_length:g} must be above 0")
        return replace(MLDC, positions=AnalyticOrbits(arm_length, position=position, rotation=rotation))
    return None


def _read_array(series: Element, folder: Path) -> tuple[list[str], np.ndarray]:
    """The labels of the columns, and the table."""
    array, stream = series.find("array"), series.find("array/stream")
    if array is None or stream is None:
        raise InputError("a TimeSeries has no Array with a Stream")
    sizes = {dim.get("name", "").lower(): parse_number(dim.text or "") for dim in array.findall("dim")}
    rows, width = sizes.get("length") or 0, sizes.get("records") or 0
    labels = [label.strip() for label in (array.get("name") or series.get("name") or "").split(",")]
    if rows < 1 or rows % 1 or width != len(labels):
        raise InputError(f"Length = {rows:g} and Records = {width:g} do not fit {','.join(labels)}")
    check_room(8 * rows * width, rows)
    remote = stream.get("type", "").lower() == "remote"
    values = _binary_stream(stream, folder, int(rows * width)) if remote else _text_stream(stream)
    if len(values) != rows * width:
        cause = "truncated" if len(values) < rows * width else "longer than its Dims state"
        raise InputError(f"the stream is {cause}: it should hold {rows * width:.0f} numbers")
    checksum = parse_number(stream.get("checksum", "")) if remote else None
    if checksum is not None and checksum % 2**32 != zlib.crc32(values.data):
        raise InputError("the stream is damaged: it fails its checksum")
    return labels, values.reshape(-1, len(labels))


def _binary_stream(stream: Element, folder: Path, count: int) -> np.ndarray:
    name, encoding = (stream.text or "").strip(), stream.get("encoding", "").lower().replace(" ", "")
    if re.match(r"\w\w+://", name):
        raise InputError(f"the stream {name[:200]} is a URL; download it beside the XML, and name the file")
    if encoding not in ("binary,littleendian", "binary,bigendian"):
        raise InputError(f"a Remote stream must be Binary,LittleEndian or Binary,BigEndian, not {encoding!r}")
    try:
        return np.fromfile(
            folder / name.replace("\\", "/"), "<f8" if "little" in encoding else ">f8", count + 1
        )
    except OSError as error:
        raise InputError(f"the stream {name[:200]} cannot be read: {error.strerror}") from error


def _text_stream(stream: Element) -> np.ndarray:
    if stream.get("encoding", "text").lower() != "text":
        raise InputError(f"a Local stream must be Text, not {stream.get('encoding')!r}")
    delimiters = stream.get("delimiter", ",").replace("\\n", " ").replace("\\t", " ")
    spelling = str.maketrans({",": ".", "D": "e", "d": "e"} | dict.fromkeys(delimiters, " "))
    try:
        return np.fromstring((stream.text or "").translate(spelling), sep=" ")
    except ValueError as error:
        raise InputError("the text stream holds more than numbers") from error
