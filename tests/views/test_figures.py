import pytest

from ramesu.errors import RamesuError
from ramesu.views import figures


def test_an_unknown_format_is_refused():
    with pytest.raises(RamesuError, match=r"\.png or \.svg or \.pdf"):
        figures.format_of("plot.jpg")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.7349e-4, "1.73e-4"),
        (9.999e-5, "1e-4"),
        (0.25, "0.25"),
        (8760, "8,760"),
        (999.7, "1,000"),
        (2e7, "2e7"),
        (0, "0"),
    ],
)
def test_numbers_on_labels_are_brief(value, text):
    assert figures.brief(value) == text
