"""What columns are usually called, in English, Spanish, Portuguese, French and German; names and positions in more."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import did_you_mean, fold, listing, quoted, words

HeaderTest = Callable[[Sequence[str]], int]  # how many of a row's cells are known column names


def vocabulary(text: str) -> tuple[str, ...]:
    """Split a list of spellings, folded already unless they are beyond ASCII. Earlier ones are preferred."""
    return tuple(word if word.isascii() else fold(word) for word in text.split())


ID = vocabulary("id assetid identifier identificador identifiant identificacao kennung uid uuid osmid uniqueid")
CODE = vocabulary("code codigo cod clave key ref reference referencia number numero nummer nr no num kod код")
REGISTERS = vocabulary("ciad icao cnes clues finess")  # public registers that number the sites themselves
ROW_NUMBER = vocabulary("objectid fid ogcfid gid oid rowid row")
NAME = vocabulary("name nombre nome nom bezeichnung denominacion denominacao denomination libelle label title titulo")
# These count only as a whole header.
FOREIGN_NAME = vocabulary(
    "naam nazwa nazev namn navn nimi nev nume denumire naziv ad adi adı isim nama tên наименование название назва "
    "όνομα ονομασία الاسم اسم نام שם नाम ชื่อ 名称 名稱 名前 施設名 施設名称 명칭 이름 시설명"
)
FOREIGN_LATITUDE = vocabulary(
    "latitudine breedtegraad breddegrad leveysaste szerokośćgeograficzna zemepisnasirka szelesseg enlem lintang vĩđộ "
    "широта γεωγραφικόπλάτος خطالعرض عرضجغرافیایی קורוחב अक्षांश ละติจูด 緯度 纬度 北緯 위도"
)
FOREIGN_LONGITUDE = vocabulary(
    "longitudine lengtegraad lengdegrad længdegrad pituusaste długośćgeograficzna zemepisnadelka hosszusag boylam "
    "bujur kinhđộ долгота довгота γεωγραφικόμήκος خطالطول طولجغرافیایی קואורך देशांतर ลองจิจูด 経度 经度 經度 東経 경도"
)
CLASS = vocabulary(
    "class clase classe klasse type tipo typ art category categoria categorie kategorie kind subtype sector"
)
DESCRIPTION = vocabulary("description descripcion descricao beschreibung desc descrip descriptio nature")
FUEL = vocabulary(
    "fuel fueltype primaryfuel primaryfue primsource energysource plantsource generatorsource technology tecnologia "
    "combustible combustivel fuenteenergia fonteenergia filiere energietrager energietraeger brennstoff "
    "productiontype psrtype generationtype plprmfl plfuelct plantsour energysou energysour"
)
CAPACITY = vocabulary("capacity capacidad capacidade capacite kapazitat kapazitaet")
DEMAND = vocabulary("demand demanda demande bedarf nachfrage demandmw loadmw")
BACKUP_HOURS = vocabulary("backuphours backuph backuphrs backuphour backuphou")
LATITUDE = vocabulary("latitude latitud lat breitengrad breite geogrbreite geographischebreite geografischebreite")
LATITUDE += FOREIGN_LATITUDE
LONGITUDE = vocabulary(
    "longitude longitud lon lng long langengrad laengengrad lange laenge geogrlange geographischelange "
    "geografischelange"
)
LONGITUDE += FOREIGN_LONGITUDE
EASTING = vocabulary("x easting east este leste rechtswert ostwert ost")
NORTHING = vocabulary("y northing north norte hochwert nordwert nord")
POSITION = vocabulary(
    "geometry geom thegeom wkt geometria geometrie shape coordinates coordenadas coordonnees koordinaten coords "
    "geopoint geolocation position location ubicacion localizacao localisation standort latlon latlng latlong lonlat "
    "lnglat longlat gps point"
)

# In `plant_code` or `nombre_estacion` these words mean the asset itself.
ASSET_WORDS = frozenset(
    vocabulary(
        "asset facility fac site plant station sub substation structure node port airport hospital tower pharmacy "
        "bridge activo instalacion establecimiento estacion planta central sitio subestacion ativo instalacao "
        "estabelecimento estacao usina unidade subestacao etablissement etab installation ouvrage poste centrale "
        "anlage anlagen standort einrichtung kraftwerk kraftwerks objekt"
    )
)
AREA_WORDS = frozenset(
    vocabulary(
        "area geo fips zone region county city town district municipality ward tract municipio mun provincia comuna "
        "distrito barrio bairro commune departement insee gemeinde kreis"
    )
)
# With one of these words, an id or a name is somebody else's, or a place's.
OTHER_WORDS = frozenset(
    vocabulary(
        "owner operator utility company licensee lic license licence parent provider agency authority org "
        "organization organisation customer contact user editor creator vendor manager account zone region state "
        "county city town country district municipality ward area tract parcel zip postal post postcode fips geo "
        "street address addr road phone tel fax type class status source layer file alt alternate old former "
        "propietario operador empresa titular municipio provincia departamento comuna distrito estado pais barrio "
        "calle telefono proprietario uf bairro cidade telefone proprietaire exploitant operateur commune departement "
        "insee siren voie rue betreiber eigentumer inhaber gemeinde kreis land bundesland ort strasse plz"
    )
)

ASSET_END = vocabulary(
    "asset dependent dependant depender consumer customer activo dependiente consumidor ativo dependente actif "
    "consommateur anlage verbraucher abnehmer"
)
SUPPLIER_END = vocabulary(
    "supplier dependee provider dependson suppliedby fedby fedfrom proveedor suministrador fornecedor fournisseur "
    "lieferant versorger"
)
FROM_END = vocabulary("from source start origin src origen origem origine desde de von quelle u node1 nodea bus0")
TO_END = vocabulary("to target end destination dst dest destino hasta para vers cible nach ziel v node2 nodeb bus1")
END_SUFFIXES = ("", "id", "node", "nodeid", "key", "asset", "assetid", "name", "code", "bus")
NETWORK = vocabulary("network source net red rede reseau netz")
RATING = (*CAPACITY, *vocabulary("capacitymw rating ratingmw ratingmva capacitymva ratea snom maxflow"))
ONE_WAY = vocabulary("oneway directed unidirectional unidireccional sentidounico sensunique gerichtet")
LENGTH = vocabulary("length len longitud comprimento longueur lange laenge distance")
VOLTAGE = vocabulary(
    "voltage voltagekv kv volts vnom nominalvoltage voltaje tension tensionkv tensao tensaokv spannung spannungkv"
)
CIRCUITS = vocabulary("circuits numcircuits circuitos stromkreise numparallel")
SERVICE = vocabulary("service servicio servico dienst")
SHARE = vocabulary("share cuota participacion participacao part anteil")
SPLIT = vocabulary("split reparto repartition aufteilung")

_LINKING_WORDS = frozenset(vocabulary("of the de del la el do da du l d der des"))
_EVERY_NAME = frozenset(
    (
        *(ID + CODE + REGISTERS + ROW_NUMBER + NAME + CLASS + DESCRIPTION + FUEL + CAPACITY + LATITUDE + LONGITUDE),
        *(EASTING + NORTHING + POSITION + ASSET_END + SUPPLIER_END + FROM_END + TO_END + SERVICE + SHARE + SPLIT),
        *FOREIGN_NAME,
        "weight",
    )
) - {
    "u",
    "ad",
    "v",
    "de",
    "no",
    "east",
    "north",
    "este",
    "norte",
    "nord",
    "ost",
    "leste",
    "point",
    "central",
}  # common as values
_TELLING_WORDS = frozenset(("id", "code", "node", "network", *NAME[:4], *LATITUDE[:3], *LONGITUDE[:4]))


def header_test(named: Iterable[str] = ()) -> HeaderTest:
    """Return a test that also knows the columns that the user named."""
    names = _EVERY_NAME | {fold(name) for name in named}

    def is_known(cell: str) -> bool:
        parts = words(cell) if len(cell) < 60 else []
        if "".join(parts) in names:
            return True
        return (
            1 < len(parts) < 4
            and not set(cell) & set(",;\t|:={}")
            and not _TELLING_WORDS.isdisjoint(parts)
            and all(map(str.isalpha, parts))
        )

    return lambda row: sum(map(is_known, set(row)))


def is_plain_id(header: str) -> bool:
    """Whether it is a header such as ID or No, which files in any language have."""
    return fold(header) in ID + CODE + ROW_NUMBER


def named_columns(sheet: Sheet, columns: Mapping[str, str] | None, roles: Sequence[str]) -> dict[str, str]:
    """Check the user's choice of columns, and return each as the file spells it."""
    for role in columns or {}:
        if role not in roles:
            raise LoadError(
                f"a column cannot be used as {quoted(role)}.{did_you_mean(role, roles)} "
                f"{option('columns')} takes {listing(roles, 20)}."
            )
    return {role: sheet.require(name) for role, name in (columns or {}).items()}


def qualifiers(header: str, stems: Sequence[str]) -> list[str] | None:
    """Return the header's other words if one word is a stem, and otherwise None: `Plant_Code` gives plant.

    Words run together count too (`PLANTCODE`, `Anlagenname`), as do stems that a shapefile cut short (`PLANT_NAM`).
    """
    parts = [word for word in words(header) if not word.isdigit() and word not in _LINKING_WORDS]
    for place, word in enumerate(parts):
        cut_short = len(header) == 10 and place == len(parts) - 1 > 0 and (len(word) > 1 or word in "ni")
        for stem in stems:
            rest = word.removesuffix(stem) if word.endswith(stem) else word.removeprefix(stem)
            if word == stem or (cut_short and stem.startswith(word)):
                return parts[:place] + parts[place + 1 :]
            if rest != word and (rest in ASSET_WORDS or rest in OTHER_WORDS):
                return [*parts[:place], rest, *parts[place + 1 :]]
    return _before_cut_stem(header, stems) if len(header) == 10 and len(parts) == 1 else None


def _before_cut_stem(header: str, stems: Sequence[str]) -> list[str] | None:
    """`FACILITYNA` gives facility. Only the usual stems count, or `STATION_LA` would be a Länge."""
    name = fold(header)
    for place in range(3, len(name) - 1):
        if name[:place] in ASSET_WORDS and any(stem.startswith(name[place:]) for stem in stems[:5]):
            return [name[:place]]
    return None
