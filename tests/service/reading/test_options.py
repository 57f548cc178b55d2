import subprocess
import sys
from datetime import date, time

import pytest
from pydantic import ValidationError

from tardiq_service.reading.options import ReadingOptions


@pytest.mark.parametrize(
    ("option", "typed", "meant"),
    [
        *(("opens_at", typed, time(8)) for typed in ("8", "8:00", "08:00:00", "8am", "0800", "8h")),
        ("opens_at", " 1.30 PM", time(13, 30)),
        ("opens_at", "12:15 am", time(0, 15)),
        ("timezone", "america/new york", "America/New_York"),
        ("time_unit", "Sec", "seconds"),
        ("weekdays", "Mon - Wed, saturday", ["mon", "tue", "wed", "sat"]),
        ("weekdays", ["fri-mon", "tu"], ["mon", "tue", "fri", "sat", "sun"]),
        ("weekdays", "weekend", ["sat", "sun"]),
        ("exclude_dates", "2025-01-03, 2025-01-01", [date(2025, 1, 1), date(2025, 1, 3)]),
        ("exclude_dates", ["2025-01-31..2025-02-01"], [date(2025, 1, 31), date(2025, 2, 1)]),
        ("filter", "desk=A, east", ["desk=A, east"]),
    ],
)
def test_values_are_taken_as_people_type_them(option, typed, meant):
    options = ReadingOptions(**{option: typed})
    assert getattr(options, option) == meant
    assert ReadingOptions.model_validate_json(options.model_dump_json()) == options


@pytest.mark.parametrize(
    ("option", "typed"),
    [
        *(("opens_at", typed) for typed in ("25:00", "8:60", "13 pm", "08:00+01:00", 480)),
        *(("timezone", typed) for typed in ("Mars/Olympus", "../etc", "+01:00")),
        *(("weekdays", typed) for typed in ("1", "t", 5)),
        *(("exclude_dates", typed) for typed in ("01/02/2025", "0001-01-01..9999-01-01")),
        ("exclude_dates", "2025-02-01..2025-01-01"),
        *(("encoding", typed) for typed in ("zlib", "rot13", "idna", "nothing")),
        ("filter", "front"),
    ],
)
def test_unclear_values_are_refused(option, typed):
    with pytest.raises(ValidationError, match=option):
        ReadingOptions(**{option: typed})


def test_the_models_load_without_polars_or_the_engine():
    script = (
        "import sys, tardiq_service.reading.options, tardiq_service.reading.report;"
        "sys.exit(bool({'polars', 'tardiq'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
