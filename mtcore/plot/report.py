"""The files that tell the result of an assay, for the command and the form alike."""

import io

from matplotlib.figure import Figure

from ..files import csv_bytes
from ..fitting import Fit
from . import fits


def report_files(result: Fit) -> dict[str, bytes]:
    netcdf = io.BytesIO()
    result.dataset.to_netcdf(netcdf, engine="h5netcdf")
    return {
        "estimates.csv": csv_bytes(result.estimates),
        "comparison.csv": csv_bytes(result.comparison),
        "fit.png": picture(fits.fit(result, Figure())),
        "fit.nc": netcdf.getvalue(),
    }


def picture(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=150, pil_kwargs={"compress_level": 3})
    return file.getvalue()
