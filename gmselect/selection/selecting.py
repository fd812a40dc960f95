"""From a target and a library to a suite: screen, match realisations, improve, check."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gmselect.library.library import Library
from gmselect.selection.checks import ks_critical, ks_statistic
from gmselect.selection.screening import Screens, TooFewRecords, candidates, event_codes
from gmselect.selection.search import Search, features
from gmselect.selection.suite import Suite
from gmselect.targets.target import Seed, Target
from hazard.arrays import Array, Indices, Mask
from hazard.errors import InputError, warn
from hazard.ims import parse_im

_TRIALS = 10  # sets of realisations
_RESTARTS = 40
_PRESSES = 8
_PROBABILITIES = (np.arange(500) + 0.5) / 500


def select(
    target: Target,
    library: Library,
    count: int,
    *,
    screens: Screens | None = None,
    weights: Mapping[str, float] | None = None,
    seed: Seed = 1,
    label: str = "the suite",
    workers: int | None = None,
) -> Suite:
    """`count` different records, each scaled to the target's level, that together follow its distribution.

    `weights` says how much an IM counts: 1 unless given, and 0 to check it without fitting it. A failed check
    is a warning, which names the suite by `label`.
    """
    screens = screens or Screens()
    if count < 1 or count % 1:
        raise InputError(f"count must be a whole number of records, not {count}.")
    label = f"{label} ({target.conditioning.at(target.level)})"
    importance = _importance(target, weights or {})
    metadata = library.contents.metadata
    ims = (target.conditioning, *target.ims)
    scales, scaled = scaled_to(target, library, workers)
    try:
        rows = candidates(library, scales, np.isfinite(scales), ims, screens, count)
    except TooFewRecords as error:
        raise InputError(f"{label} {error}") from None

    values = scaled[rows]
    events = event_codes(metadata, screens)[rows]
    chosen = np.sort(_best(target, values, importance, events, screens.max_per_event or count, int(count), seed))
    ids = tuple(metadata["record_id"].iloc[rows[chosen]])
    suite = Suite(target, library, ids, scales[rows[chosen]], values[chosen], len(rows), screens)
    warn_of_failed_checks(suite, label)
    return suite


def scaled_to(target: Target, library: Library, workers: int | None) -> tuple[Array, Array]:
    """Each record's factor to the target's level, NaN where it lacks an IM, and its IMs as scaled."""
    ims = (target.conditioning, *target.ims)
    recorded = library.measure({im: target.components[im] for im in ims}, workers=workers).to_numpy()
    exponents = np.array([im.exponent for im in ims])
    scales = (target.level / np.where(np.all(recorded > 0, axis=1), recorded[:, 0], np.nan)) ** (1 / exponents[0])
    return scales, recorded[:, 1:] * scales[:, None] ** exponents[1:]


def warn_of_failed_checks(suite: Suite, label: str) -> None:
    checks = suite.checks()
    if not checks["passed"].all():
        failed = ", ".join(f"{row.im} ({row.ks:.2f})" for row in checks[~checks["passed"]].itertuples())
        warn(
            f"{label[0].upper()}{label[1:]} fails the KS check, whose limit is {ks_critical(len(suite)):.2f}, for "
            f"{failed}. It was chosen from {suite.candidates:,} candidates: a larger library or wider screens may help."
        )


def _importance(target: Target, weights: Mapping[str, float]) -> Array:
    importance = np.ones(len(target.ims))
    for name, weight in weights.items():
        if parse_im(name) not in target.ims:
            raise InputError(f"there is a weight for {name}, but the IMs to fit are {', '.join(map(str, target.ims))}.")
        importance[target.ims.index(parse_im(name))] = weight
    if not (np.all((importance >= 0) & np.isfinite(importance)) and importance.any()):
        raise InputError("weights must not be negative, and at least one must be above zero.")
    return importance / importance.mean()


def _best(
    target: Target, values: Array, importance: Array, events: Indices, per_event: int, count: int, seed: Seed
) -> Indices:
    rng = np.random.default_rng(seed)
    standardised = np.log(values / target.median) / target.sigma
    probabilities = np.column_stack(
        [
            np.interp(values[:, i], target.quantiles(im, _PROBABILITIES), _PROBABILITIES)
            for i, im in enumerate(target.ims)
        ]
    )
    search = Search(features(standardised, probabilities, importance, count), events, per_event)

    limit = ks_critical(count)

    def matched() -> Indices:
        """The nearest record to each of `count` realisations (Bradley 2012)."""
        drawn = np.log(target.draw(count, rng) / target.median) / target.sigma
        return search.fill(np.array([], int), standardised**2 @ importance - 2 * (drawn * importance) @ standardised.T)

    def failing(suite: Indices) -> Mask:
        return (ks_statistic(probabilities[suite]) > limit) & (importance > 0)

    def rank(suite: Indices) -> tuple[int, float]:
        return int(failing(suite).sum()), round(search.misfit(suite), 9)

    best = search.improve(min((matched() for _ in range(_TRIALS)), key=search.misfit))
    for _ in range(_RESTARTS):
        best = min(best, search.improve(search.perturb(best, rng)), key=rank)

    # The closest fit overall may still fail one check. Press on the IMs that fail, at the others' cost.
    pressed, latest = importance, best
    for _ in range(_PRESSES):
        if not failing(best).any():
            break
        pressed = pressed * np.where(failing(latest), 1.5, 1)
        latest = replace(search, features=features(standardised, probabilities, pressed, count)).improve(latest)
        best = min(best, latest, key=rank)
    return best
