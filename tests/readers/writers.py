"""Write a table of t, X, Y, Z in each layout, without ptemri's help."""

import zlib
from pathlib import Path

import h5py
import numpy as np

LASER = 2.816e14  # Hz
C = 299792458.0


def ldc_ae(table):
    _, x, y, z = table.T
    return (z - x) / np.sqrt(2), (x - 2 * y + z) / np.sqrt(6)


def cadence(table):
    return table[1, 0] - table[0, 0]


def plain(path: Path, table):
    with h5py.File(path, "w") as file:
        file.attrs.update(dt=cadence(table), t0=table[0, 0], instrument="mldc")
        file["X"], file["Y"], file["Z"] = table[:, 1:].T


def radler(path: Path, table, parameters=None):
    with h5py.File(path, "w") as file:
        file["H5LISA/PreProcess/TDIdata"] = table
        for name, value in (parameters or {}).items():
            file[f"H5LISA/GWSources/EMRI-0/{name}"] = value


def sangria(path: Path, table):
    with h5py.File(path, "w") as file:
        file["obs/tdi"] = np.rec.fromarrays(table.T, names="t,X,Y,Z").reshape(-1, 1)
        file["obs/tdi"].attrs.update(dt=cadence(table), t0=table[0, 0])


def mojito(path: Path, table, positions):
    """`positions` maps times to ecliptic light seconds; the file holds equatorial metres."""
    times = np.arange(table[0, 0] - 2e5, table[-1, 0] + 3e5, 1e5)
    cos, sin = np.cos(np.radians(23.4392794)), np.sin(np.radians(23.4392794))
    equatorial = C * positions(times) @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]).T
    with h5py.File(path, "w") as file:
        file.attrs["laser_frequency"] = LASER
        file.create_group("tdis/sampling").attrs.update(t0=table[0, 0], dt=cadence(table), size=len(table))
        file.create_group("orbits/sampling").attrs.update(t0=times[0], dt=1e5, size=len(times))
        file["tdis/tdi_flags"] = np.isnan(table).any(axis=1).astype("i8")
        for i, name in enumerate("XYZ", 1):
            file[f"tdis/{name}2"] = np.nan_to_num(table[:, i], nan=1e-15) * LASER
            file[f"orbits/sc_position_{i}"] = equatorial[:, i - 1]


def npy(path: Path, table):
    with path.open("wb") as file:
        np.save(file, table)


def npz(path: Path, table):
    a, e = ldc_ae(table)
    with path.open("wb") as file:
        np.savez(file, A=a, E=e, T=0 * a, dt=cadence(table), t0=table[0, 0], convention="ldc")


def text(path: Path, table):
    np.savetxt(path, table, fmt="%.12g", header="t X Y Z")


def lisaxml(path: Path, table, encoding="Binary,LittleEndian", kind="FractionalFrequency"):
    if encoding == "Text":
        rows = "\n".join(" ".join(f"{value:.12g}" for value in row) for row in table)
        stream = f'<Stream Type="Local" Encoding="Text" Delimiter=" ">\n{rows}\n</Stream>'
    else:
        content = table.astype(">f8" if "Big" in encoding else "<f8").tobytes()
        path.with_suffix(".bin").write_bytes(content)
        checksum = np.uint32(zlib.crc32(content)).view(np.int32)
        attributes = f'Checksum="{checksum}" Type="Remote" Encoding="{encoding}"'
        stream = f"<Stream {attributes}> {path.with_suffix('.bin').name} </Stream>"
    names = "t,Xs,Ys,Zs" if kind == "Strain" else "t,Xf,Yf,Zf"
    offset = table[0, 0] - (cadence(table) / 2 if kind == "Strain" else 0)
    path.write_text(
        f"""<?xml version="1.0"?>
<!DOCTYPE XSIL SYSTEM "lisa-xml.dtd">
<XSIL>
<XSIL Type="LISAData"><XSIL Type="PseudoLISA">
<Param Name="Armlength" Unit="Second"> 16.6782 </Param>
</XSIL></XSIL>
<XSIL Type="TDIData"><XSIL Name="{names}" Type="TDIObservable">
<Param Name="DataType"> {kind} </Param>
<XSIL Name="{names}" Type="TimeSeries">
<Param Name="TimeOffset" Type="Second"> {offset} </Param>
<Param Name="Cadence" Unit="Seconds"> {cadence(table)} </Param>
<Array Name="{names}" Type="double">
<Dim Name="Length"> {len(table)}.0 </Dim><Dim Name="Records"> 4 </Dim>
{stream}
</Array></XSIL></XSIL></XSIL></XSIL>
"""
    )


def strain_table(table):
    """The strain half a step later, by integrating in the frequency domain; the mean is lost."""
    dt, frequency = cadence(table), np.fft.rfftfreq(len(table), cadence(table))[1:, None]
    coefficients = np.fft.rfft(table[:, 1:], axis=0)
    coefficients[0] = 0
    coefficients[1:] *= np.exp(1j * np.pi * frequency * dt) / (2j * np.pi * frequency) * C / 1e10
    return np.column_stack([table[:, 0] + dt / 2, np.fft.irfft(coefficients, len(table), axis=0)])


def all_formats(positions):
    """Each writer of (path, table), by name."""
    return {
        "plain": plain,
        "radler": radler,
        "sangria": sangria,
        "mojito": lambda path, table: mojito(path, table, positions),
        "npy": npy,
        "npz": npz,
        "text": text,
        "xml-little": lisaxml,
        "xml-big": lambda path, table: lisaxml(path, table, "Binary,BigEndian"),
        "xml-text": lambda path, table: lisaxml(path, table, "Text"),
    }


def sample_table(rows=64):
    xyz = np.random.default_rng(0).normal(size=(rows, 3)) * 1e-21
    return np.column_stack([15.0 + 7.5 * np.arange(rows), xyz])


def mldc_ae(table):
    _, x, y, z = table.T
    return np.array([(2 * x - y - z) / 3, (z - y) / np.sqrt(3)])


def hdf5(path: Path, datasets, attributes=None):
    """`attributes` maps the paths of datasets and groups to theirs."""
    with h5py.File(path, "w") as file:
        file.update(datasets)
        for name, values in (attributes or {}).items():
            (file[name] if name in file else file.create_group(name)).attrs.update(values)
    return path


def compound(table, names=("t", "X", "Y", "Z")):
    """As the LDC's package saves a table."""
    return np.rec.fromarrays(table.T, names=list(names)).reshape(-1, 1)


def assert_holds(data, table):
    assert data.sampling == (table[0, 0], cadence(table), len(table))
    np.testing.assert_allclose(data.channels, np.nan_to_num(mldc_ae(table)), rtol=0, atol=1e-31)
