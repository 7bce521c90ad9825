"""What everyday words and OpenStreetMap tags mean. A word that could mean something else is left out."""

import re
from collections.abc import Mapping

from resilience_graph.loaders.fuels import class_of_fuel
from resilience_graph.loaders.headers import vocabulary
from resilience_graph.loaders.text import fold, words

# Fuels are added to the two kinds of generation below.
_PHRASES = {
    "health_care": """
        hospital, clinic, health care, healthcare, health centre, health center, medical center, medical centre,
        acute care, acute care hospital, critical access, critical access hospital, urgent care, health post,
        hospitales, clinica, centro salud, centro medico, posto saude, centro saude, unidade basica saude,
        hospitais, hopital, hopitaux, clinique, centre hospitalier, centre sante, krankenhaus, krankenhauser,
        klinik, klinikum""",
    "pharmacy": """
        pharmacy, pharmacies, drugstore, drug store, farmacia, drogaria, pharmacie, apotheke, apotheken""",
    "ems": """
        ems, ems station, fire station, fire department, firehouse, fire ems station, fire rescue, ambulance,
        ambulance station, emergency medical services, bomberos, estacion bomberos, parque bomberos,
        cuartel bomberos, ambulancia, bombeiros, corpo bombeiros, quartel bombeiros, pompiers, caserne pompiers,
        centre secours, feuerwehr, feuerwache, rettungswache, fire""",
    "cell_tower": """
        cell tower, cell site, cellular tower, cell phone tower, mobile mast, phone mast, telecom tower,
        communication tower, communications tower, telecommunication tower, telecommunications tower, torre celular,
        antena celular, torre telecomunicaciones, torre telecomunicacoes, estacao radio base, antenne relais,
        mobilfunkmast, funkmast""",
    "substation": """
        substation, sub station, electric substation, electrical substation, power substation,
        transmission substation, distribution substation, subestacion, subestacion electrica, subestacao,
        subestaciones, subestacoes,
        poste electrique, poste source, sous station, umspannwerk, umspannwerke, umspannstation""",
    "water": """
        water, drinking water, water supply, water works, waterworks, water treatment, water treatment plant,
        water plant, water tower, water tank, water well, water pumping station, desalination plant, agua,
        agua potable, planta potabilizadora, potabilizadora, estacao tratamento agua, eau, eau potable, chateau eau,
        wasser, wasserwerk, wasserturm, trinkwasser""",
    "transport": """
        transport, transportation, airport, aerodrome, heliport, port, seaport, harbour, harbor, ferry terminal,
        bridge, railway station, train station, rail station, bus station, transporte, aeropuerto, aerodromo,
        puerto, puente, estacion tren, aeroporto, porto, ponte, rodoviaria, aeroport, pont, gare, flughafen, hafen,
        brucke, bruecke, bahnhof""",
    "thermal_generation": """
        thermal, fossil, coal, lignite, petroleum, natural gas, nuclear, combined cycle, gas turbine, termica,
        termoelectrica, termeletrica, carbon, carvao, gas natural, ciclo combinado, thermique, charbon, nucleaire,
        gaz naturel, kohle, braunkohle, steinkohle, erdgas, kernenergie, kohlekraftwerk, gaskraftwerk, kernkraftwerk""",
    "renewable_generation": """
        renewable, solar, solar pv, pv, photovoltaic, solar photovoltaic, wind, wind turbine, onshore wind,
        offshore wind, hydro, hydroelectric, hydropower, geothermal, biomass, biogas, tidal, renovable, eolica,
        eolico, fotovoltaica, fotovoltaico, hidroelectrica, hidreletrica, geotermica, biomasa, biomassa, solaire,
        eolien, eolienne, photovoltaique, hydroelectrique, biomasse, windpark, solarpark, windkraft, wasserkraft,
        photovoltaik""",
}
# These name a kind of generation only in a column of fuels, or beside a word like "power plant".
_FUELS = {
    "thermal_generation": """
        gas, oil, diesel, fuel oil, lng, gasoline, petcoke, petroleo, oleo, oleo diesel, gaz, fioul, ol""",
    "renewable_generation": """
        water, sun, wave, wood, biofuel, agua, sol, viento, hidrica, hidraulica, eau, hydraulique, wasser,
        potencial hidraulico, solare strahlungsenergie""",
}
GENERATION = tuple(_FUELS)
_FILLERS = frozenset(vocabulary("of or and the de del da do d la y e et und kv"))
_ADJECTIVES = frozenset(
    vocabulary(
        "general geral regional district community public private municipal rural university children childrens s "
        "military psychiatric teaching international internacional volunteer publico privado "
        "universitario especializado"
    )
)
_NOT_FOR_PATIENTS = frozenset(vocabulary("animal veterinary vet pet equine wildlife former closed proposed non not no"))
_WORKS = frozenset(
    vocabulary("plant station farm park generation generator fired central centrale planta parque parc usina")
)
_POWER = frozenset(vocabulary("power energy fired generation generator energia kraftwerk"))


def _index(phrases: Mapping[str, str]) -> dict[str, str]:
    return {"".join(phrase.split()): name for name, text in phrases.items() for phrase in text.split(",")}


_BY_PHRASE, _BY_FUEL = _index(_PHRASES), _index(_FUELS)

_OSM_TAGS = {
    "amenity": {
        "hospital": "health_care", "clinic": "health_care", "pharmacy": "pharmacy", "fire_station": "ems",
        "ferry_terminal": "transport", "bus_station": "transport",
    },
    "healthcare": {"hospital": "health_care", "clinic": "health_care", "centre": "health_care", "pharmacy": "pharmacy"},
    "emergency": {"ambulance_station": "ems"},
    "power": {"substation": "substation", "sub_station": "substation"},
    "man_made": {
        "water_works": "water", "water_tower": "water", "water_well": "water", "reservoir_covered": "water",
        "communications_tower": "cell_tower", "bridge": "transport",
    },
    "aeroway": {"aerodrome": "transport", "heliport": "transport"},
    "railway": {"station": "transport"},
    "industrial": {"port": "transport"},
    "harbour": {"yes": "transport"},
}  # fmt: skip
OSM_KEYS = tuple(_OSM_TAGS)
OSM_DETAILS = (
    "plant:source",
    "generator:source",
    "tower:type",
    "communication:mobile_phone",
    "pumping_station",
    "substance",
    "content",
)


# These mean a class only in a file of links.
LINK_WORDS = {
    "power_line": (
        *("power=line", "power=minor_line", "power=cable", "transmission line", "distribution line", "overhead line"),
        *("transformer", "línea de transmisión", "linha de transmissão", "ligne électrique", "Freileitung"),
    ),
    "pipe": ("water pipe", "water main", "tubería", "tubulação", "conduite", "Wasserleitung"),
}
_BY_LINK_WORD = {fold(value): name for name, values in LINK_WORDS.items() for value in values}


def class_of_link(value: str) -> str | None:
    return _BY_LINK_WORD.get(fold(value))


def class_of_words(value: str, is_fuel: bool = False) -> str | None:
    """Return the class that a value like `12kV Substation` or `Solar farm` names, if it surely does."""
    if tag := re.fullmatch(r"([a-z_]+)=(\w+)", value):
        return class_of_tags({tag[1]: tag[2]})
    value = re.sub(r"(?i)\(except\b[^()]*\)", "", value)  # industry codes say what a class is not
    parts = [word for word in words(value) if word not in _FILLERS and word not in _ADJECTIVES and not word.isdigit()]
    phrase = re.sub(r"^kv", "", "".join(parts))
    if is_fuel:
        found = _BY_FUEL.get(phrase) or class_of_words(value)
        return found if found in GENERATION else _class_of_fuels(value)
    if found := _of_phrase(phrase):
        return found
    if phrase.endswith(("hospital", "hospitals")) and _NOT_FOR_PATIENTS.isdisjoint(parts):
        return "health_care"
    fuel = "".join(word for word in parts if word.removesuffix("s") not in _WORKS | _POWER)
    if not _POWER.isdisjoint(parts) and fuel in _BY_FUEL:
        return _BY_FUEL[fuel]
    return _BY_PHRASE[fuel] if _BY_PHRASE.get(fuel) in GENERATION else class_of_fuel(value, False)


def _class_of_fuels(value: str) -> str | None:
    """A plant with several fuels has a class if they agree. Its battery does not count."""
    fuels = [fuel for fuel in re.split(r"[;,/+|]", value) if fold(fuel) not in ("", "battery", "storage")]
    if len(fuels) < 2:
        return class_of_fuel(value, True)
    kinds = {class_of_words(fuel, is_fuel=True) for fuel in fuels}
    return kinds.pop() if len(kinds) == 1 else None if None not in kinds else class_of_fuel(value, True)


def is_class_phrase(value: str) -> bool:
    """Whether it is a class's name and no more, as `Hospitals` is and `Mercy Hospital` is not."""
    phrase = "".join(word for word in words(value) if word not in _FILLERS)
    return _of_phrase(phrase) is not None


def _of_phrase(phrase: str) -> str | None:
    return _BY_PHRASE.get(phrase) or _BY_PHRASE.get(phrase.removesuffix("s"))


def class_of_tags(tags: Mapping[str, str]) -> str | None:
    """Return the class of an OpenStreetMap element. A pylon is no cell tower, and sewage is no water supply."""
    for key, classes in _OSM_TAGS.items():
        if tags.get(key) in classes:
            return classes[tags[key]]
    if tags.get("power") in ("plant", "generator"):
        fuels = tags.get("plant:source") or tags.get("generator:source") or ""
        return class_of_words(fuels, is_fuel=True)
    if tags.get("man_made") in ("mast", "tower", "antenna"):
        mobile = tags.get("communication:mobile_phone")
        return (
            "cell_tower" if mobile == "yes" or (tags.get("tower:type") == "communication" and mobile != "no") else None
        )
    if tags.get("man_made") in ("pumping_station", "storage_tank"):
        holds = {tags.get(key) for key in ("pumping_station", "substance", "content")}
        return "water" if holds & {"water", "drinking_water"} else None
    return None
