"""Random models without repair, as .ram text. Components only ever move to higher states."""

import random


def random_model(seed, jumps=True, initial=True):
    rng = random.Random(seed)
    sizes = [rng.choice([2, 2, 3]) for _ in range(rng.randint(4, 6))]

    def condition(depth):
        if depth == 0 or rng.random() < 0.2:
            k = rng.randrange(len(sizes))
            return f"c{k}" if rng.random() < 0.75 else f"c{k}.s{rng.randrange(sizes[k])}"
        a, b, c = (condition(depth - 1) for _ in range(3))
        forms = [f"({a} {word} {b})" for word in ("AND", "AND", "OR", "OR", "OR", "XOR", "PAND", "SAND", "POR")]
        return rng.choice([*forms, f"(NOT {a})", f"ATLEAST(2, {a}, {b}, {c})", f"EXACTLY(1, {a}, {b}, {c})"])

    def ruin():
        return (
            "DO / "
            + " ".join(f"c{k},{sizes[k] - 1}" for k in rng.sample(range(len(sizes)), rng.choice([1, 1, 2])))
            + " /"
        )

    def chance():
        return rng.choice(["0.3", f"IF({condition(1)}, 0.2, 0.7)"])

    lines = ["MISSION 1", "SINGULAR m AT 0.3, 0.6"]
    for k, size in enumerate(sizes):
        lines.append(f"COMPONENT c{k} STATES {', '.join(f's{state}' for state in range(size))}")
        for state in range(1, size):
            guard = f" AND {condition(1)}" if rng.random() < 0.3 else ""
            factor = rng.choice(["1", "1", f"IF({condition(1)}, 3, 1)", f"(1 + COUNT({condition(0)}, {condition(0)}))"])
            lines += [f"IF c{k}.s{rng.randrange(state)}{guard} THEN $ {rng.randint(3, 15) / 10} * {factor}"]
            lines += [f"DO / c{k},{state} /"]
            if rng.random() < 0.25:
                lines.append(rng.choice([f"RUNIF {condition(1)} {ruin()}", f"CHANCE {chance()} {ruin()}"]))
            lines.append("ENDIF")
    for _ in range(rng.choice([0, 0, 1, 2])):
        lines.append(f"WHEN {condition(1)} {rng.choice(['', 'CHANCE 0.6 ']) if initial else ''}{ruin()}")
    for _ in range(rng.choice([0, 0, 3]) * jumps):
        lines += [f"IF {condition(1)} THEN $ 0.3, m", ruin(), "ENDIF"]
    if initial and rng.random() < 0.2:
        lines.append("INITIAL / c0,1 / $ 0.2")
    lines += [f"OUTPUT o{k} = {condition(rng.choice([2, 3]))}" for k in range(rng.choice([1, 1, 2]))]
    return "\n".join(lines)
