"""This module lists the words that tables use in headings and cells, in several common languages.

The words are stored in lower case and without accents. A word alone never decides a column's role,
because the column's cells must fit that role too.
"""

from __future__ import annotations

import unicodedata
from fractions import Fraction

from netmend.model.weights import WEIGHT_NAMES


def folded(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(text: str) -> tuple[str, ...]:
    return tuple(folded(text).split())


def _pairs(text: str) -> frozenset[tuple[str, str]]:
    """Parse a list of pairs of opposite words. Commas separate alternatives, so `from,src/to,dst`
    stands for four pairs."""
    halves = (pair.split("/") for pair in _words(text))
    return frozenset(
        (a, b) for near, far in halves for a in near.split(",") for b in far.split(",")
    )


DIRECTIONS = _pairs("""
    source,src,from,origin,orig/target,destination,dest,dst,tgt,trg,to tail/head
    von,quelle,ursprung/nach,ziel,zu départ,origine,source/arrivée,destination,cible,destinazione
    origen,origem,fuente,fonte/destino desde/hasta,hacia partenza/arrivo sorgente/destinazione
    van,bron/naar,doel från,källa/till,mål fra,kilde/til,mål źródło/cel zdroj/cíl skąd/dokąd
    kaynak/hedef откуда/куда источник/цель,назначение,приёмник 起点,起點/终点,終點 始点/終点
    源/目标 来源/目标 源节点/目标节点 送信元/宛先 출발/도착 출발지/도착지
""")
"""These pairs of words head the columns of a link's two ends, and are hardly ever names of
nodes."""

ROLES = _pairs("""
    local,near/remote,far,peer,neighbor,neighbour left/right parent/child first/second in/out
    sender/receiver,recipient caller/callee follower/followee,followed,following ego/alter
    client/server upstream/downstream provider/customer predecessor/successor citing/cited
    subject/object start,begin,init/end,stop,finish,term,ziel,ende anfang/ende von/bis source/sink
    departure/arrival de/à,vers,para da/a od/do от/до из/в inicio/fin début/fin home/away
    employee/manager,boss,supervisor customer/supplier buyer/seller mentor/mentee winner/loser
    predator/prey regulator/target importer/exporter sender,absender/empfänger row/col,column
""")
"""These pairs of words may head the columns of a link's two ends. They may also be names of nodes,
or head the start and end of a time interval."""

MARKS = _pairs("1/2 0/1 a/b,z u/v i/j x/y s/t,d o/d one/two")
"""These pairs of marks tell apart two headings that are otherwise the same, as in `Router A` and
`Router B`."""

NEIGHBOURS = _words("""
    neighbor neighbour nbr peer remote parent uplink upstream connected connects linked adjacent
    next other friend nachbar gegenstelle voisin vecino
""")
"""These words head the column of a link's far end, when the near end has a plain heading such as
`device`."""

NEIGHBOUR_LISTS = _words("""
    neighbors neighbours nbrs adj adjacency peers targets children friends successors nachbarn
    voisins vecinos
""")

NODES = _words("""
    node vertex router device host switch endpoint station system sys peer as asn person user
    actor author character member account agent entity airport bus gene protein stop n v knoten
    gerät nœud noeud sommet équipement nodo nó vértice knoop węzeł узел вершина 节点 ノード
""")
PLACES = _words("site city town location pop place country ort stadt standort ville ciudad città")
FILLERS = _words("id name label side end point ip addr address mac no nr code key col column x var")
"""These words add nothing to the meaning of a heading, so `source_id` means the same as
`source`."""

SUFFIXES = _words("ref uuid tag")
"""When a heading ends in one of these words, as `link_ref` does, the word before it says what the
column holds."""

COORDINATES = _words("latitude lon lng longitude")
DETAILS = COORDINATES + _words("""
    port interface iface intf if int ifname slot rack vlan type kind class category group role
    color colour style status state lat unit note notes comment
    description desc sign rel relation relationship interaction directed media medium protocol
    anschluss typ art bemerkung kommentar tipo
""")
SERIALS = _words("id no nr num number index idx key row fid uid code unnamed nummer numero")
COUNTS = _words("num number no nr")
"""A heading that starts with one of these words, such as `num_calls`, may be a count of
something."""
CLASSES = _words("asn since center centre channel")
"""The numbers below these headings are not weights, although such a column may hold nodes."""
LINKS = _words("link edge arc cable circuit connection line kante verbindung kabel lien enlace")

WEIGHTS = _words(f"""
    {" ".join(WEIGHT_NAMES)} w km weights wt gewicht länge laenge entfernung distanz kosten poids
    longueur coût peso distancia distanza lunghezza costo coste custo afstand lengte vikt längd
    avstånd waga odległość вес длина расстояние стоимость 权重 距离 重み 距離 가중치 거리
""")
MEASURES = _words("""
    latency delay rtt bandwidth bw capacity speed rate count score rating strength amount volume
    load loss lanes duration miles latenz bandbreite
""")
"""These words head measurements of a link. Such a column becomes the weight only if the table has
no other unused column."""

TIMES = _words("""
    time timestamp t ts datetime date zeit zeitpunkt zeitstempel uhrzeit datum temps heure fecha
    hora tiempo tijd tid czas время дата 时间 日期 時刻 日時 日付
""")
DATES = _words("date datum fecha data дата 日期 日付")
CALENDAR = _words("year jahr année año"), _words("month monat mois mes"), _words("day tag jour día")
HOURS = _words("hour stunde")
STEPS = _words("""
    week minute second step timestep round tick slot frame snapshot period wave epoch when data
""")
STEPS += (*HOURS, *CALENDAR[0], *CALENDAR[1], *CALENDAR[2])
STARTS = _words("""
    start begin onset from since first up added created established beginn anfang von début inicio
""")
STOPS = _words("""
    end stop until terminus finish to till last down removed deleted expires offset ende bis fin
""")
DURATIONS = _words("duration dur lifetime elapsed dauer durée duración durata duur длительность")
TIME_FILLERS = _words("at of on seen valid utc unix local event contact link sim stamp")
UNITS_S: dict[str, int | Fraction] = {
    **dict.fromkeys(_words("ms msec millis milliseconds"), Fraction(1, 1000)),
    **dict.fromkeys(_words("s sec secs second seconds sekunden"), 1),
    **dict.fromkeys(_words("m min mins minute minutes minuten"), 60),
    **dict.fromkeys(_words("h hr hrs hour hours stunde stunden"), 3600),
    **dict.fromkeys(_words("d day days tag tage jour día"), 86_400),
}
_MONTHS = _words("""
    jan,january,januar,janvier,janv,enero,ene feb,february,februar,février,févr,febrero
    mar,march,märz,mär,mrz,mars,marzo apr,april,avril,avr,abril,abr may,mai,mayo
    jun,june,juni,juin,junio jul,july,juli,juillet,juil,julio aug,august,août,agosto,ago
    sep,sept,september,septembre,septiembre oct,october,okt,oktober,octobre,octubre
    nov,november,novembre,noviembre dec,december,dez,dezember,décembre,diciembre,dic
""")
MONTHS = {name: month for month, names in enumerate(_MONTHS, 1) for name in names.split(",")}

STATES = _words("state status event action zustand ereignis aktion état estado состояние 状态")
"""In a trace, every cell below one of these headings must say whether the link is up or down."""
SWITCHES = _words("up active connected online alive present on op operation change")
"""Below one of these headings, 1 and true mean that the link is up, and 0 and false that it is
down."""
FAULTS = _words("down failed broken offline removed deleted")
"""Below one of these headings, 1 and true mean that the link is down."""
UP = _words("""
    up add added addition on connect connected join joined create created insert inserted appear
    restore restored recover recovered repair repaired online active start begin open opened
    established weight update new hoch an ein verbunden aktiv
""")
DOWN = _words("""
    down remove removed removal off disconnect disconnected leave left delete deleted del drop
    dropped disappear fail failed failure lost cut broken offline inactive end stop close closed
    gone runter aus getrennt inaktiv
""")
YES = _words("1 +1 1.0 + true t yes y ja wahr oui vrai u a")
NO = _words("0 -1 0.0 -1.0 - false f no n nein falsch non faux d r")

MISSING = frozenset(("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null"))
MISSING |= {"None", "\\N", "-"}
"""Programs write these texts for an empty cell. Unlike the other words here, they are
case-sensitive."""
