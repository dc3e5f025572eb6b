"""Fuzzes the readers with atheris. Only a RamesuError may come out, nothing may hang, and what loads can be written.

    pip install atheris
    python tests/fuzz.py ram|xml|dft [libFuzzer options, such as -max_total_time=60] [folders with more seeds]

A finding is saved as crash-... or timeout-... in the current folder; give that file instead of a folder to repeat it.
"""

import random
import re
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ramesu"]):
    import ramesu.formats.galileo
    import ramesu.formats.openpsa
    import ramesu.language.reader
    import ramesu.language.writer
    from ramesu import RamesuError, files, limits
    from ramesu.errors import LimitError
    from ramesu.formats.loading import reload
    from ramesu.model import Origin

ROOT = Path(__file__).resolve().parent.parent
FORMATS = {"ram": "ram", "xml": "openpsa", "dft": "galileo"}
PIECE = re.compile(rb"[\w.]+|\s+|.", re.DOTALL)
ODD = [
    *b'0 1 2 -1 0.5 1e308 1e-320 1e999 nan inf 99999999999999999999 1,5 {1..3} {1..1-1} {,} {i} {{ }} " ( ) , / $'.split(),
    *(text.encode() for text in ("\n", "²", "٣", "ß", "İ", "\u0301", "“", "−", "\x0c", '""', '"a b"', "failure")),
]


def read(suffix, data):
    """Reads from memory, so that an INCLUDE cannot reach any file."""
    name = f"model.{suffix}"
    try:
        model = reload(Origin(FORMATS[suffix], (name,), ((name, files.decoded(data, name)),)))
    except RamesuError as error:
        assert str(error)
        return
    text = ramesu.language.write(model)
    try:
        again = ramesu.loads(text)
    except LimitError:
        return
    assert (len(again.components), len(again.outputs)) == (len(model.components), len(model.outputs))


def seeds(suffix):
    """The worked examples, and the manual's."""
    found = [path.read_bytes() for path in sorted(ROOT.glob(f"specs/*.{suffix}"))]
    for page in sorted(ROOT.glob("docs/*.md")):
        found += re.findall(rb"(?ms)^```%s\n(.*?)^```" % suffix.encode(), page.read_bytes())
    return found


def mutator(texts):
    """Changes whole words and lines, which gets past the parser far more often than changing bytes does."""
    words = sorted({word for text in texts for word in PIECE.findall(text)})
    lines = [line for text in texts for line in text.splitlines(keepends=True)]

    def mutate(data, most, seed):
        chance = random.Random(seed)
        if not data or chance.random() < 0.2:
            return atheris.Mutate(data, most)
        by_line = chance.random() < 0.3
        parts = data.splitlines(keepends=True) if by_line else PIECE.findall(data)
        at = chance.randrange(len(parts))
        new = chance.choice(chance.choice([parts, lines, [b""]] if by_line else [parts, words, ODD, [b""]]))
        parts[at : at + (chance.random() < 0.7)] = [new]
        return b"".join(parts)[:most]

    return mutate


def main():
    if len(sys.argv) < 2 or sys.argv[1] not in FORMATS:
        sys.exit(__doc__)
    suffix, options = sys.argv[1], sys.argv[2:]
    limits.EXPANSION = 20_000  # Instrumented code is slow, and a large model must not pass for a hang.
    with tempfile.TemporaryDirectory() as corpus:
        for number, text in enumerate(seeds(suffix)):
            Path(corpus, str(number)).write_bytes(text)
        folders = [] if any(Path(option).is_file() for option in options) else [corpus]
        arguments = [sys.argv[0], "-timeout=20", "-max_len=3000", *folders, *options]
        atheris.Setup(arguments, lambda data: read(suffix, data), custom_mutator=mutator(seeds(suffix)))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
