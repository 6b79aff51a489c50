"""The result of `fit()`, and its files."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from ..checks import choice
from ..files import write_atomically
from ..model import RATES, Parameters, Start, vary
from ..simulation.runs import revive

FORMAT = 1


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A fit. All of it is in `dataset`, which is what `save` writes."""

    dataset: xr.Dataset

    @property
    def estimates(self) -> pd.DataFrame:
        """Values with 95% intervals. `curve` is empty for what all curves share."""
        columns = ("parameter", "curve", "value", "low", "high")
        return pd.DataFrame(
            {name: self.dataset[f"estimate_{name}"].values.tolist() for name in columns}
        )

    @property
    def model(self) -> xr.DataArray:
        """The fitted signal, shaped like the curves."""
        return self.like_curves(self.dataset["model"])

    @property
    def residuals(self) -> xr.DataArray:
        return self.like_curves(self.dataset["data"] - self.dataset["model"]).rename("residuals")

    def like_curves(self, array: xr.DataArray) -> xr.DataArray:
        dims = self.dataset.attrs["dims"].split()
        return array.transpose(*dims) if "curve" in dims else array.squeeze("curve")

    @property
    def comparison(self) -> pd.DataFrame:
        """Each curve's rms residual in % of its range, under the model and a logistic curve."""
        columns = ("curve", "model_percent", "logistic_percent")
        return pd.DataFrame({name: self.dataset[name].values.tolist() for name in columns})

    @property
    def warnings(self) -> list[str]:
        return json.loads(self.dataset.attrs["warnings"])

    def inputs(self, curve: object) -> tuple[Parameters, Start]:
        """The fitted rates and the start of one curve, as `simulate()` takes them."""
        attrs, names = self.dataset.attrs, [str(name) for name in self.dataset.curve.values]
        start = json.loads(attrs["starts"])[names.index(choice("curve", str(curve), names))]
        values = {name: attrs[name] for name in RATES}
        for row in self.estimates.itertuples():
            if row.parameter in RATES and row.curve in ("", str(curve)):
                values[row.parameter] = row.value
        return vary(**values, **start, psi=revive(json.loads(attrs["psi"])))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `mt.open_fit` reads."""
        if not Path(path).parent.is_dir():
            raise FileNotFoundError(f"there is no folder {Path(path).parent}; make it first")
        write_atomically(Path(path), lambda file: self.dataset.to_netcdf(file, engine="h5netcdf"))

    def __repr__(self) -> str:
        estimates, errors = self.estimates, self.comparison
        rates = estimates[estimates.parameter.isin(list(RATES))]
        table = (rates if len(rates) else estimates).to_string(
            index=False, float_format="{:.3g}".format
        )
        held = (f"{n} = {self.dataset.attrs[n]:g}" for n in RATES if n not in set(rates.parameter))
        own, logistic = (
            f"{errors[name].min():.1f} to {errors[name].max():.1f}%"
            for name in ("model_percent", "logistic_percent")
        )
        return (
            f"{table}\nheld fixed: {', '.join(held)}\n"
            f"rms residual, of a curve's range: model {own}; logistic curve {logistic}"
        )


def open_fit(path: str | os.PathLike[str]) -> Fit:
    try:
        dataset = xr.load_dataset(path, engine="h5netcdf")
    except FileNotFoundError:
        raise
    except OSError:
        dataset = xr.Dataset()
    if "estimate_value" not in dataset:
        raise ValueError(f"{path} holds no fit; name a file that Fit.save() wrote")
    if (version := dataset.attrs["mtcore_format"]) > FORMAT:
        raise ValueError(f"{path} has format {version}, and this mtcore reads {FORMAT}; upgrade it")
    return Fit(dataset)
