"""The result of `fit()`, and its files."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ..checks import choice
from ..files import write_atomically
from ..model import EXTENSIONS, QUANTITIES, RATES, Parameters, Start, vary
from ..simulation.runs import revive
from .arguments import conditions_of
from .estimates import EFFECTS, in_words

FORMAT = 2  # adds the layout, the options, the effects and the readings that were discounted
NO_OPTIONS = dict(mechanism=None, dead_time=0.0, window=[None, None], loss="linear", control=None)


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A fit. All of it is in `dataset`, which is what `save` writes."""

    dataset: xr.Dataset

    @property
    def estimates(self) -> pd.DataFrame:
        """Values with 95% intervals. `curve` and `condition` are empty where they are shared."""
        columns = ["parameter", "curve", "value", "low", "high"]
        if "condition" in self.dataset.coords and "estimate_condition" in self.dataset:
            columns.append("condition")
        return pd.DataFrame(
            {name: self.dataset[f"estimate_{name}"].values.tolist() for name in columns}
        )

    @property
    def effects(self) -> pd.DataFrame:
        """Each condition's rates over the control's, with 95% intervals. Empty with no control."""
        rows = json.loads(self.dataset.attrs.get("effects", "[]"))
        return pd.DataFrame(rows, columns=list(EFFECTS))

    @property
    def conclusion(self) -> str:
        """The effects, in plain sentences."""
        return in_words(self.effects, self.control)

    @property
    def options(self) -> dict[str, Any]:
        return NO_OPTIONS | json.loads(self.dataset.attrs.get("options", "{}"))

    @property
    def mechanism(self) -> str | None:
        return self.options["mechanism"]

    @property
    def control(self) -> str | None:
        return self.options["control"]

    @property
    def discounted(self) -> xr.DataArray:
        """True at the readings to which `loss="soft_l1"` gave little weight."""
        return self.dataset.get("discounted", xr.zeros_like(self.dataset["data"], dtype=bool))

    @property
    def model(self) -> xr.DataArray:
        """The fitted signal, shaped like the curves. NaN outside the window."""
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
        k = names.index(choice("curve", str(curve), names))
        values = self.given() | json.loads(attrs["starts"])[k]
        for row in self.estimates.to_dict("records"):
            ours = row.get("condition", "") in ("", conditions_of(self.dataset)[k])
            if row["parameter"] in QUANTITIES and row["curve"] in ("", names[k]) and ours:
                values[row["parameter"]] = row["value"]
        return vary(**values, psi=revive(json.loads(attrs["psi"])))

    def given(self) -> dict[str, Any]:
        """The rates that `fit()` was given. One that an old fit lacks takes its default."""
        defaults = vars(Parameters())
        return {name: self.dataset.attrs.get(name, defaults[name]) for name in RATES}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `mt.open_fit` reads."""
        if not Path(path).parent.is_dir():
            raise FileNotFoundError(f"there is no folder {Path(path).parent}; make it first")
        write_atomically(Path(path), lambda file: self.dataset.to_netcdf(file, engine="h5netcdf"))

    def __repr__(self) -> str:
        found, errors = self.estimates, self.comparison
        rates = found[found.parameter.isin(list(QUANTITIES))]
        shown = rates if len(rates) else found
        table = shown.to_string(index=False, float_format="{:.3g}".format)
        held = (
            f"{name} = {value:g}"
            for name, value in self.given().items()
            if name not in set(rates.parameter)
            and (name not in EXTENSIONS or value != getattr(Parameters, name))
        )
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
