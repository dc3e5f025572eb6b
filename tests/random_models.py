"""Seeded random .ram files that use all of the rule language."""

import random

TIMES = [0.0, 1.5, 4.0, 7.25, 10.0]


def random_model(seed, components=4, rare=1.0):
    """Rules mostly keep to a few neighbouring components, so that there are often several blocks."""
    draw = random.Random(seed)
    sizes = [draw.choice([2, 2, 3]) for _ in range(draw.randint(max(2, components - 2), components))]

    def literal(among):
        k = draw.choice(among)
        return draw.choice([f"c{k}", f"c{k}.{draw.randrange(sizes[k])}"])

    def condition(among, depth, ordered=True):
        if depth == 0 or draw.random() < 0.2:
            return literal(among)
        a, b, c = (condition(among, depth - 1, ordered) for _ in range(3))
        forms = [f"({a} AND {b})", f"({a} OR {b})", f"({a} OR {b} OR {c})", f"(NOT {a})", f"({a} XOR {b})"]
        forms += [
            f"ATLEAST(2, {a}, {b}, {c})",
            f"(COUNT({a}, {b}, {c}) <> 1)",
            f"(IF({a}, 3, 1) > 2 * COUNT({b}, {c}))",
        ]
        return draw.choice(forms + [f"({a} {draw.choice(['PAND', 'SAND', 'POR'])} {b})"] * (ordered and depth == 1))

    def assignment(among):
        chosen = draw.sample(among, draw.choice([1, 1, len(among)]))
        return "DO / " + " ".join(f"c{k},{draw.randrange(sizes[k])}" for k in chosen) + " /"

    def chance(among):
        return draw.choice(["0.25", "0.5", "0", "1", f"IF({literal(among)}, 0.1, 0.4)"])

    def action(among):
        one, two, three = (assignment(among) for _ in range(3))
        forms = [
            one,
            one,
            f"CHANCE {chance(among)} {one}",
            f"CHANCE {chance(among)} {one} ELSE CHANCE 0.5 {two} ELSE {three}",
        ]
        return draw.choice(forms)

    def rule(among, weight):
        guarded = [f"RUNIF {condition(among, 1)} {action(among)}"] * (draw.random() < 0.3)
        return [f"IF {condition(among, 1)} THEN $ {weight}", action(among), *guarded, "ENDIF"]

    def neighbours():
        first = draw.randrange(len(sizes))
        return list(range(first, min(first + draw.choice([1, 1, 2, 2, 3]), len(sizes))))

    lines = ["MISSION 10", "PARAM scale = 1", "SINGULAR m1 START 0 PERIOD 4", "SINGULAR m2 AT 4, 5, 10"]
    for k, size in enumerate(sizes):
        lines.append(f"COMPONENT c{k} STATES {', '.join('abc'[:size])}")
        for state in range(1, size):
            lines += [f"IF c{k}.0 THEN $ scale * {rare * draw.uniform(0.02, 0.3):.4g}", f"DO / c{k},{state} /", "ENDIF"]
        if draw.random() < 0.5:
            lines += [f"IF c{k} THEN $ {draw.uniform(0.1, 3):.3f}", f"DO / c{k},0 /", "ENDIF"]
    for _ in range(draw.randint(0, components - 1)):
        among = neighbours()
        factor = draw.choice(
            ["1", f"COUNT({literal(among)}, {literal(among)})", "STEPS(0, 3, 2, 5, 1)", "(scale - 1)^2"]
        )
        lines += rule(among, f"{rare * draw.uniform(0.05, 0.5):.4g} * {factor}")
    for _ in range(draw.randint(0, 3)):
        lines += rule(
            neighbours(), f"{draw.choice(['0.3', '0.3', '0.5', 'STEPS(0.1, 5, 0.3)'])}, m{draw.randint(1, 2)}"
        )
    for _ in range(draw.choice([0, 0, 1, 2])):
        among = neighbours()
        lines.append(f"WHEN {condition(among, 1)} {action(among)}")
    for _ in range(draw.choice([0, 0, 1, 2])):
        lines.append(f"INITIAL {assignment(neighbours())[3:]} $ {0.2 * rare}")
    every = list(range(len(sizes)))
    return "\n".join([*lines, f"FAILURE {condition(every, 2)}", f"OUTPUT other = {condition(every, 2, False)}", ""])
