"""How to read a hazard's footprint, for each study that takes one."""

from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

from resilience_graph.inputs.options import ASSETS, Values
from resilience_graph.model.options import Option, Options, declared

_zones = partial(Option, metavar="COLUMN=VALUE", check=ASSETS["exclude"].check)


@dataclass(frozen=True, kw_only=True)
class FootprintOptions(Options):
    intensity: Annotated[
        str | None, Option("The footprint's column, band or variable that has the intensity.", "COLUMN|BAND")
    ] = None
    intensity_unit: Annotated[
        str | None, Option("Its unit, if the file states none or a wrong one: ft, cm, mph gust, %g or ln(g).", "UNIT")
    ] = None
    include: Annotated[Values, _zones("Keep only the zones with these values in a column.")] = field(
        default_factory=dict
    )
    exclude: Annotated[Values, _zones("Leave out the zones with these values in a column.")] = field(
        default_factory=dict
    )
    crs: Annotated[str | None, Option("The footprint's coordinate system, if it states none.", "EPSG:N")] = None
    layer: Annotated[str | None, Option("The footprint's layer or zipped file, if it has several.", "L")] = None

    def stated(self) -> dict[str, Any]:
        """As keyword arguments, with None for each that was not given."""
        return {keyword: value or None for keyword, value in self.to_dict().items()}


FOOTPRINT = declared(FootprintOptions, "Footprint")
