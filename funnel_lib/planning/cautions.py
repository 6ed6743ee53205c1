"""Warn where the data do not fit the model, or are too few to trust."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import stats

from funnel_lib.planning.bootstrap import BANDS, Draws, Estimate
from funnel_lib.planning.result import Caution
from funnel_lib.planning.sample import Sample

FEW = 50
_FALSE_ALARMS = 0.01
_WORTH_SAYING = 0.1
"""The least rise between bands that counts as a breach, as a share of the mean outcome."""


def about_sample(sample: Sample, resamples: int) -> Iterator[Caution]:
    """Warnings that concern every model."""
    if sample.doubt:
        yield Caution("outcome_labels", None, sample.doubt)
    counts = sample.people(slice(None))
    kinds = (
        ["have the outcome", "are without it"] if sample.binary else ["have an amount other than 0"]
    )
    unit = "rows" if sample.patients is None else "people"
    for count, kind, code in zip(counts, kinds, ["few_positives", "few_negatives"], strict=False):
        if count < FEW:
            yield Caution(
                code,
                None,
                f"Too few {code[4:]}: only {count} of the {unit} {kind}. With fewer than {FEW}, "
                "the cutoff is largely luck and the intervals may be too narrow. Gather more data.",
            )
    if resamples < 200:
        message = f"With {resamples} resamples the intervals are rough. Use 1,000 for a decision."
        yield Caution("few_resamples", None, message)


def about_cutoffs(sample: Sample, cutoffs: Mapping[str, float]) -> Iterator[Caution]:
    """Warn of a current cutoff that seems to be on another scale, such as 0.3 for 30%."""
    for name, cutoff in cutoffs.items():
        score = sample.sign[name] * sample.scores[name]
        if not score.min() <= cutoff <= score.max():
            everybody = (cutoff < score.min()) == (sample.sign[name] > 0)
            yield Caution(
                "cutoff_out_of_range",
                name,
                f"Today's cutoff of {cutoff:g} flags {'everybody' if everybody else 'nobody'}, "
                f"because “{name}” runs from {score.min():g} to {score.max():g}. "
                "Check that it is on the same scale as the scores.",
            )


def about_score(name: str, sample: Sample, ranking: Estimate, draws: Draws) -> Iterator[Caution]:
    """Warn of a score that is reversed, uninformative or clearly not monotonically calibrated."""
    low, high = ranking.interval()
    evidence = f" (AUC {ranking.value:.3f})" if sample.binary else ""
    if high < 0.5 - 1e-9:
        mend = "Remove it from" if sample.sign[name] < 0 else "If lower is riskier, name it in"
        yield Caution(
            "reversed",
            name,
            f"“{name}” looks reversed: it ranks worse than chance{evidence}. {mend} "
            "lower_is_riskier (--lower-is-riskier), or check which outcome counts as positive.",
        )
        return
    if low <= 0.5 + 1e-9:
        yield Caution(
            "uninformative",
            name,
            f"“{name}” looks uninformative: these rows do not show that it ranks better than "
            f"chance{evidence}. Its cutoff may reflect only noise.",
        )
    if breach := _breach(sample, draws):
        upper, lower = (
            f"{BANDS[i]:.0%} to {BANDS[i + 1]:.0%} (mean outcome {draws.bands[0, i]:.3g})"
            for i in breach
        )
        yield Caution(
            "not_monotone",
            name,
            f"“{name}” clearly breaches monotone calibration. Counting from the riskiest score, "
            f"people ranked {upper} are at lower risk than those ranked {lower}. The cutoff is "
            "still the best single one, but a refitted score could do better.",
        )


def _breach(sample: Sample, draws: Draws) -> tuple[int, int] | None:
    """The pair of bands in which the lower one is most clearly worth more, if any pair is clear."""
    upper, lower = np.triu_indices(len(BANDS) - 1, 1)
    rise = draws.bands[:, lower] - draws.bands[:, upper]
    rows = np.diff(BANDS) * len(sample.value)
    variance = sample.value.var()
    if sample.binary:
        rate = np.average(draws.bands[0, [upper, lower]], axis=0, weights=rows[[upper, lower]])
        variance = np.maximum(rate * (1 - rate), 1e-12)
    # A band with no positives never varies in a resample, so independent rows set a floor.
    floor = variance * (1 / rows[upper] + 1 / rows[lower])
    z = rise[0] / np.sqrt(np.maximum(rise[1:].var(axis=0), floor))
    z[rise[0] < _WORTH_SAYING * draws.mean[0]] = 0
    worst = z.argmax()
    clear = z[worst] > stats.norm.isf(_FALSE_ALARMS / len(z))
    return (upper[worst], lower[worst]) if clear else None
