"""The fields of the what-if form, and the desk that it starts with."""

from tardiq_service.pages.forms import YES_OR_NO, Control

_SAME = "No change"
_MOMENT = "A clock time, or minutes from opening."

DESK = (
    Control("mean_customers", "Customers a day", kind="number"),
    Control("service_time", "Minutes to serve one", kind="number", option="service_rate"),
    Control("servers", "Servers", blank="1", kind="number"),
    Control(
        "theta",
        "θ, the weight of being late",
        "At 0.1, an hour earlier is worth 7 minutes in line.",
        kind="number",
    ),
)
FURTHER = (
    Control("opens_at", "Opens at"),
    Control("closing_time", "Last moment to join", _MOMENT, "None"),
    Control("early_birds", "Early comers keep their place", blank="No", choices={"true": "Yes"}),
    Control("preferred_time", "Preferred time of service", _MOMENT, "At opening"),
    Control(
        "earliness",
        "Cost of being early",
        "Minutes in line that an hour less early is worth.",
        "0",
        "number",
    ),
)
CHANGE = (
    Control("new_servers", "Servers", blank=_SAME, kind="number"),
    Control("new_service_time", "Minutes to serve one", blank=_SAME, kind="number"),
    Control("new_mean_customers", "Customers a day", blank=_SAME, kind="number"),
    Control("new_closing_time", "Last moment to join", _MOMENT, _SAME),
    Control("new_early_birds", "Early comers keep their place", blank=_SAME, choices=YES_OR_NO),
    Control(
        "target_wait", "Target wait, in minutes", "Finds the servers it takes.", "None", "number"
    ),
)
CARRIED = ("fitted_model", "title", "verdict", "time_unit", "opens_at")
"""What a report passes on, in place of `DESK` and `FURTHER`."""

EXAMPLE = (
    ("mean_customers", "40"),
    ("service_time", "10"),
    ("servers", "2"),
    ("theta", "0.12"),
    ("opens_at", "08:00"),
    ("new_servers", "3"),
)
