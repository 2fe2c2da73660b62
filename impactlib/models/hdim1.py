"""HDIM1: TIM1, read as permanent impact of the surprise in each sign."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from impactlib.errors import DataError
from impactlib.events import Events
from impactlib.models.result import Fit
from impactlib.models.tim import tim1
from impactlib.moments import Moments


class Hdim1(Fit):
    r""":math:`r_t = G(1) (\epsilon_t - \hat\epsilon_t)`. Its kernel and curves are TIM1's."""

    @property
    def sign_predictor(self) -> pd.Series:
        r"""The weight :math:`-\mathcal G(\ell) / G(1)` of each past sign in the expected sign."""
        return (-self.kernel["all"].iloc[1:] / self._first).rename("weight")

    def expected_sign(self, events: Events) -> NDArray:
        r""":math:`\hat\epsilon_t` for each event, from the earlier signs of its day.

        Parameters
        ----------
        events
            The orders.

        Returns
        -------
        ndarray
            One forecast an event.
        """
        return np.asarray(-self.predict(events) / self._first + events.sign)

    @property
    def _first(self) -> float:
        if self._kernel[0, 0] == 0:
            raise DataError("G(1) is zero, so the kernel implies no expected sign.")
        return float(self._kernel[0, 0])


def hdim1(moments: Moments, max_lag: int, smooth: bool = False) -> Hdim1:
    transient = tim1(moments, max_lag, smooth)
    return Hdim1("hdim1", moments, transient._kernel, transient.notes)
