"""Sliders that work with no kernel."""

import json
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from funnel_lib.charts.marks import table


def slider(name: str, label: str, low: float, high: float, step: float, value: float) -> Any:
    """A labelled slider. Vega expressions read its value as ``name``."""
    binding = alt.binding_range(min=low, max=high, step=step, name=f"{label} ")
    control = alt.param(name=name, value=value, bind=binding)
    if not np.isclose(steps(control), value).any():
        raise ValueError(f"The slider {name} starts at {value}, which is not one of its steps.")
    return control


def choice(name: str, label: str, options: Sequence[Any], value: Any = None) -> Any:
    """A labelled menu, which starts at ``value`` or at the first option."""
    binding = alt.binding_select(options=list(options), name=f"{label} ")
    return alt.param(name=name, value=options[0] if value is None else value, bind=binding)


def steps(control: Any) -> list[Any]:
    """Every value that a slider or menu can take."""
    bind = control.param.bind
    if bind.input == "select":
        return bind.options
    count = int((bind.max - bind.min) / bind.step + 1e-9) + 1
    return [round(bind.min + i * bind.step, 10) for i in range(count)]


def swept(compute: Callable[..., pd.DataFrame], *controls: Any) -> Any:
    """Start a chart from ``compute(**values)`` at every setting; the browser shows the current one.

    The library does all the computing, so the page holds one table for each setting.
    """
    names = [control.name for control in controls]
    options = [steps(control) for control in controls]
    tables = [
        compute(**dict(zip(names, values, strict=True))).assign(setting=number)
        for number, values in enumerate(product(*options))
    ]
    current = "0"
    for control, values in zip(controls, options, strict=True):
        if control.param.bind.input == "select":
            position = f"indexof({json.dumps(values)}, {control.name})"
        else:
            position = f"round(({control.name} - ({values[0]})) / {control.param.bind.step})"
        current = f"({current}) * {len(values)} + {position}"
    return table(pd.concat(tables)).transform_filter(f"datum.setting == {current}")
