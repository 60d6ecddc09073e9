"""The real series, read with pandas alone so that no fault in the product's readers can hide here."""

from pathlib import Path

import numpy as np
import pandas as pd

from batch.arrays import Floats


def column(folder: Path, name: str, heading: str) -> Floats:
    return pd.read_csv(folder / "studies" / name)[heading].to_numpy(float)


def dated(folder: Path, name: str, heading: str) -> pd.Series:
    return pd.read_csv(folder / "studies" / name, index_col="date", parse_dates=True)[heading]


def bossa(path: Path, heading: str = "<CLOSE>") -> pd.Series:
    frame = pd.read_csv(path, index_col="<DTYYYYMMDD>", parse_dates=True, date_format="%Y%m%d")
    return frame[heading].astype(float)


def share_closes(folder: Path, share: str) -> pd.Series:
    """One of Mentel and Brożyna's twenty."""
    return bossa(folder / "wig20-2013" / f"{share}.mst")


def log_returns(closes: pd.Series) -> pd.Series:
    return np.log(closes).diff().iloc[1:]
