"""The names that the settings give to control wells."""

from drugscreen.core.controls import Kind, usual_kind
from drugscreen.core.names import loose_with_signs
from drugscreen.settings import Options


def kind_named(name: str, options: Options | None = None, is_tag: bool = False) -> Kind | None:
    """Return the kind of control that a name stands for: by the settings, or else by custom."""
    if options:
        chosen = {
            Kind.VEHICLE: options.vehicle_controls,
            Kind.BLANK: options.blank_controls,
            Kind.POSITIVE: options.positive_controls,
        }
        key = loose_with_signs(name)
        for kind, names in chosen.items():
            if key in map(loose_with_signs, names or ()):
                return kind
    return usual_kind(name, is_tag)
