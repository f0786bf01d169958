"""ptemri export: a run's posterior samples as a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptemri.cli.status import Folder
from ptemri.errors import InputError, printable

if TYPE_CHECKING:
    from ptemri.store.samples import Samples

_LAST_COLUMNS = (
    "log_likelihood",
    "plunge_time",
    "plunge_eccentricity",
    "log_prior",
    "mode",
    "reference_time",
)


def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
    reference_time: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="When the parameters hold, on the data file's clock."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a finished run's posterior samples as CSV."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} must end in .csv, the only format that export writes")
    import pandas as pd

    from ptemri.store.outputs import check_outputs, whole_file
    from ptemri.store.run_file import read_run
    from ptemri.store.samples import samples_of, with_posterior

    check_outputs(out, overwrite=overwrite)
    run = read_run(folder)
    table = pd.concat(
        pd.DataFrame({"source": index} | _columns(samples_of(run, index, reference_time)))
        for index in with_posterior(run, folder)
    )
    with whole_file(out, overwrite=overwrite) as partial:
        table.to_csv(partial, index=False, lineterminator="\n")
    print(f"wrote {len(table)} samples to {printable(out)}")
    print(f"their parameters hold at {table['reference_time'].iloc[0]:.12g} s on the data file's clock")


def _columns(samples: "Samples") -> dict[str, Any]:
    import numpy as np

    chain, draw = np.indices(samples.log_likelihood.shape)
    arrays = {"chain": chain, "draw": draw} | samples.parameters
    arrays |= {name: getattr(samples, name) for name in _LAST_COLUMNS}
    return {name: np.broadcast_to(values, chain.shape).ravel() for name, values in arrays.items()}
