"""csrc/core/pec_detector.c, stated plainly. Features have 16 fraction bits."""

from pec_edge.features.rhythm import RHYTHM, SIZES

ONE = 2**16
CALM = -16 * 2**14


def within(value, bound):
    return max(-bound, min(value, bound))


def towards_zero(dividend, divisor):
    return abs(dividend) // divisor * (1 if dividend > 0 else -1)


def answer(forest, inputs):
    total = 0
    for reads, thresholds, leaves in zip(
        forest.inputs, forest.thresholds, forest.leaves, strict=True
    ):
        node = 0
        while node < len(reads):
            node = 2 * node + 1 + int(inputs[reads[node]] > thresholds[node])
        total += int(leaves[node - len(reads)])
    return within(total, -CALM // 4)


def unfit(deviation, still, regular, hum, uneven, **_):
    humming = hum >= 7 / 16 and uneven < 3 / 16
    return deviation < -3 or still >= 0.5 or regular >= 31 / 32 or humming


def evidence(forest, windows):
    """For each (window number, features) of one channel, its evidence, or None if it is unfit."""
    results, answers, last = [], [], None
    for number, features in windows:
        if unfit(**{kind: x / ONE for kind, x in zip(RHYTHM.kinds, features, strict=True)}):
            results.append(None)
            last = last if len(answers) >= 7 else None
            continue
        now = [within(feature, 31 * ONE) for feature in features]
        if last is None or number - last > 60:
            answers, recent, background = [], now, now
        last, count = number, len(answers) + 1
        recent = [r + towards_zero(x - r, 4) for x, r in zip(now, recent, strict=True)]
        away = [x - b for x, b in zip(now, background, strict=True)]
        changes = [r - b >> 8 for r, b in zip(recent, background, strict=True)]
        sizes, step = len(SIZES), changes[SIZES.index("step")]
        inputs = [x >> 8 for x in away[:sizes] + now[sizes:]] + changes
        inputs += [change - step for change in changes[:sizes]] + [r >> 8 for r in recent[sizes:]]
        pulls = away if count <= 4 else [within(x, 3 * ONE // 4) for x in away]
        background = [
            b + towards_zero(pull, min(count, 60))
            for b, pull in zip(background, pulls, strict=True)
        ]
        answers.append(answer(forest, inputs))
        results.append(sum(answers[-4:]) if count >= 7 else CALM)
    return results
