"""Correlations between the sites' flows, in the record and in synthetic records like it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import squareform

from stochhydro._types import Floats
from stochhydro.checks.result import FALSE_ALARM, Check

# Lets the logarithm take zeros; a share of the site's mean flow.
_LOG_OFFSET = 0.001
_LEAST_VALUES, _HIGHEST = 3, 0.9999
# A mean error below this does not matter, however surely a long record shows it.
_HARMLESS = {"monthly": 0.05, "annual": 0.07}


@dataclass(frozen=True)
class Correlations:
    """By scale, an array (record, pair) with the real record in row 0."""

    pairs: pd.MultiIndex
    values: dict[str, Floats]

    @classmethod
    def of(cls, record: pd.DataFrame, synthetic: Floats) -> "Correlations":
        """`synthetic(member, time, site)` has the record's dates, and is given its gaps."""
        dates, seen = pd.DatetimeIndex(record.index), record.to_numpy()
        before, after = dates.month[0] - 1, 12 - dates.month[-1]
        flows = np.concatenate([seen[None], np.where(np.isnan(seen), np.nan, synthetic)])
        flows = np.pad(flows, ((0, 0), (before, after), (0, 0)), constant_values=np.nan)
        flows = flows.reshape(len(flows), -1, 12, seen.shape[1])
        logs = np.log(flows + _LOG_OFFSET * np.nanmean(seen, axis=0))
        logs -= np.nanmean(logs, axis=1, keepdims=True)
        spread = np.nanstd(logs, axis=1, keepdims=True)
        logs /= np.where(spread > 1e-12, spread, np.inf)
        one, other = np.triu_indices(seen.shape[1], 1)
        scales = {
            "monthly": logs.reshape(len(flows), -1, seen.shape[1]),
            "annual": flows.mean(axis=2) / np.nanmean(seen, axis=0),
        }
        names = [record.columns[one], record.columns[other]]
        return cls(
            pd.MultiIndex.from_arrays(names, names=["site", "other_site"]),
            {scale: _pairwise(values)[:, one, other] for scale, values in scales.items()},
        )

    def table(self) -> pd.DataFrame:
        """By scale and pair: `observed`, the `synthetic` mean, and its 90% range."""
        tables = {}
        for scale, values in self.values.items():
            made = pd.DataFrame(values[1:], columns=self.pairs)
            ends = {"low": made.quantile(0.05), "high": made.quantile(0.95)}
            columns = {"observed": values[0], "synthetic": made.mean(), **ends}
            tables[scale] = pd.DataFrame(columns, self.pairs)
        return pd.concat(tables, names=["scale"])

    def residuals(self) -> dict[str, Floats]:
        """By scale, observed minus synthetic as a matrix; 0 where the record tells nothing."""
        table = self.table()
        residual = (table["observed"] - table["synthetic"]).fillna(0)
        return {scale: squareform(residual[scale].to_numpy()) for scale in self.values}

    def chance_errors(self, pairs: int) -> list[dict[str, Floats]]:
        """As `residuals`, for synthetic records spaced evenly from the least error to the most.

        Each error comes with its mirror image on Fisher's scale, where its size does not depend
        on the correlation.
        """
        scores = {
            scale: pd.DataFrame(np.arctanh(values[1:].clip(-_HIGHEST, _HIGHEST)))
            for scale, values in self.values.items()
        }
        centre = {scale: x.mean().fillna(0).to_numpy() for scale, x in scores.items()}
        errors = {scale: (x - x.mean()).fillna(0).to_numpy() for scale, x in scores.items()}
        order = np.argsort(np.abs(errors["monthly"].mean(axis=1)))
        return [
            {
                scale: squareform(np.tanh(z + sign * errors[scale][row]) - np.tanh(z))
                for scale, z in centre.items()
            }
            for row in order[((np.arange(pairs) + 0.5) / pairs * len(order)).astype(int)]
            for sign in (1, -1)
        ]

    def checks(self) -> list[Check]:
        """Whether the record lies as near the model's correlations as its own records do."""
        rows = []
        for scale, values in self.values.items():
            known = pd.DataFrame(values[:, ~np.isnan(values[0])])
            if known.empty:
                continue
            errors = (known - known.iloc[1:].mean()).abs().mean(axis=1)
            limit = max(_HARMLESS[scale], errors.iloc[1:].quantile(1 - FALSE_ALARM))
            passed = errors.iloc[0] <= limit
            message = (
                f"The correlations between the sites' {scale} flows differ from the record's by "
                f"{errors.iloc[0]:.3f} on average."
            )
            if not passed:
                message += " That is more than chance explains, so treat joint risks as rough."
            rows.append(Check(f"{scale}_correlation", errors.iloc[0], limit, passed, message))
        return rows


def _pairwise(values: Floats) -> Floats:
    """Pearson's correlation of each pair in (record, time, site), over the steps that it shares."""
    present, filled = (~np.isnan(values[0])).astype(float), np.nan_to_num(values)
    turned, count = filled.transpose(0, 2, 1), present.T @ present
    with np.errstate(divide="ignore", invalid="ignore"):
        sums = turned @ present
        squares = turned**2 @ present - sums**2 / count
        products = turned @ filled - sums * sums.transpose(0, 2, 1) / count
        found = products / np.sqrt(squares * squares.transpose(0, 2, 1))
    return np.where((count >= _LEAST_VALUES) & np.isfinite(found), found, np.nan)
